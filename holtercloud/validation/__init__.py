"""Scoring against reference annotations, and the simulator."""
