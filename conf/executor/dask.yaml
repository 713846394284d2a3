# A Dask cluster whose workers see this workspace and the corpora at the same paths.
# With neither an address nor a file, it is a cluster of `workers` processes on this machine.
name: dask
address: null           # such as tcp://127.0.0.1:8786
scheduler_file: null
patience: 600           # seconds to wait while the cluster has no worker
