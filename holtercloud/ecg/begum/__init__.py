"""Begum's wavelet method, beyond its detector."""
