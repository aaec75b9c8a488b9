"""The analysis of a signal in memory."""
