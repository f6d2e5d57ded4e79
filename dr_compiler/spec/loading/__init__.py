"""From YAML files to a checked `Spec`, with each value's file and line."""
