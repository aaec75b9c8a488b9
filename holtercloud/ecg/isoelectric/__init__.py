"""The level that amplitudes are measured from."""
