"""A site's state: how it is read, estimated, and carried from one day to the next."""
