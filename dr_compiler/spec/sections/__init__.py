"""The keys of the spec's sections."""
