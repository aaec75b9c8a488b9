"""WFDB records and annotations: reading and writing."""
