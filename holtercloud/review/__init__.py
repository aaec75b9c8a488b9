"""A person's corrections, the queue and the audit. Tables in and out: no Dask, no I/O."""
