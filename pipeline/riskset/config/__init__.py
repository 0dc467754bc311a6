"""YAML to typed settings, with the file and line of each key."""
