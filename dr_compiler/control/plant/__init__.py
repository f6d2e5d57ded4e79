"""A central plant's sequence: which machines run, and how fast the tanks fill."""
