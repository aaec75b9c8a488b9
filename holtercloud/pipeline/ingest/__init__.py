"""From source files to stored signals."""
