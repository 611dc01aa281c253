"""The algorithms, and the frame in which they run."""
