"""Computes runs: in this process, in a local pool, on Dask, or through a Hydra launcher."""
