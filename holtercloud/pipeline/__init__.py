"""The Dask graphs, the cluster connection, and the commands built on them."""
