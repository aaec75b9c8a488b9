"""What the atria do, along the whole signal."""
