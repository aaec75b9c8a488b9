"""Beats grouped by the shape of their QRS complexes."""
