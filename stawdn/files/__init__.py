"""Users' files as text, tables and YAML. It knows nothing of pipes."""
