"""Signals in CSV, TSV and Parquet, as patches, watches and chest straps export them."""
