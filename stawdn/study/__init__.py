"""Carries out grids, tuning jobs and the paper's Monte Carlo study. Optuna lives here."""
