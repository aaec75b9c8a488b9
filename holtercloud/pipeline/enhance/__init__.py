"""Leads that emphasize atypical beats."""
