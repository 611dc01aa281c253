"""Reading the loadings of a statement: its own, and the fire and outage cases of a standard."""
