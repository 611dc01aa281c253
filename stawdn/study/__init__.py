"""Sweeps and tuning. Optuna lives here."""
