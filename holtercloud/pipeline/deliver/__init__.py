"""Results that leave the archive: reports, exports and scores."""
