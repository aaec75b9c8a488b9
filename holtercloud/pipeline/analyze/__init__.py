"""From a stored signal to its published results."""
