"""Experiments: from configs to specs, through an executor, into MLflow."""
