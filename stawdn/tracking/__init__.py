"""The MLflow store, and the formats of what is kept in it.

Start at `tracker.py`, which writes, or at `stored.py`, which reads.
"""
