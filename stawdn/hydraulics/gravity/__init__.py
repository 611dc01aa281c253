"""The compiled solver for networks of pipes and fixed heads."""
