"""EPANET as an engine, and its check of the file that the user gets."""
