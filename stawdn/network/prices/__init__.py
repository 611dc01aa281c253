"""Price lists: the bore, price, roughness and pressure class of each size on offer."""
