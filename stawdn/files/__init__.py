"""Reads users' files as text, tables, YAML and quantities with units. It knows nothing of pipes."""
