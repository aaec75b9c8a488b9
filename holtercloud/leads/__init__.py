"""Leads computed from other leads. Arrays in, arrays out: no Dask, no I/O."""
