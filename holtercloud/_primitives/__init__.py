"""The building blocks that any kernel may call."""
