"""The stored format: its schema, atomic writes, and opening with xarray."""
