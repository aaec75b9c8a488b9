"""What the heart does over many beats."""
