name: dask
address: null  # tcp://HOST:PORT of a scheduler; null starts a local cluster
