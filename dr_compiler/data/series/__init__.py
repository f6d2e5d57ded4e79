"""From the parts of several files to one series of measurements."""
