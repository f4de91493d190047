"""YAML in; a checked team out."""
