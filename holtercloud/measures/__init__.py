"""From beats to measures. Tables in, tables out: no Dask and no I/O."""
