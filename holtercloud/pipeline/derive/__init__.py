"""Leads that are derived from the recorded ones."""
