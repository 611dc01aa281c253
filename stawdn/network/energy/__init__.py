"""What pumping costs: `tariff` is the model, and `reader` reads it from a statement and a file."""
