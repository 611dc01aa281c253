"""Searches for an algorithm's best settings. Start at `tuner.py`."""
