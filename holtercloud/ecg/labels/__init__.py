"""Label each beat N, S, V, F, paced or Q, and find atrial fibrillation."""
