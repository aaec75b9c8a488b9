"""Storing corrections and verdicts, and bringing the results up to date with them."""
