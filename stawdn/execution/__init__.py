"""Where runs are computed: this process, a local pool, Dask, or a Hydra launcher."""
