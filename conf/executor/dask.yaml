name: dask
address: null  # of a scheduler, as tcp://HOST:PORT; null starts a cluster on 127.0.0.1
timeout: 10.0  # seconds to wait for the scheduler, and for a worker
