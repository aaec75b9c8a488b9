"""From what a user names as the source to its recordings."""
