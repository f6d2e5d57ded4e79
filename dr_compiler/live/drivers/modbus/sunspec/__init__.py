"""SunSpec: a device lists its own models, and those say where its points are."""
