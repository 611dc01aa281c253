"""The problem: network model, units, price lists and limits, and the files that hold them."""
