"""EPANET .inp files: reading a network from one, and writing a design into it."""
