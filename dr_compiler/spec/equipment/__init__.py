"""What the keys of asset types are built on."""
