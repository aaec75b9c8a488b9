"""From signal to beats. Arrays in, arrays out: no Dask and no I/O."""
