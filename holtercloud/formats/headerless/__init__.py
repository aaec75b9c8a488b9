"""Files without a known header, such as .ho2."""
