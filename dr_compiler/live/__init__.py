"""The service that runs a real site day after day, and its links to equipment."""
