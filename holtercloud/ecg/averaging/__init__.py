"""The mean normal cycle of each interval."""
