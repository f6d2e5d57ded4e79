"""The kinds of value that keys hold: units, windows, weeks and dates."""
