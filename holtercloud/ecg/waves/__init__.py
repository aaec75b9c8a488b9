"""The P, QRS and T waves of each beat: where they lie, and how large they are."""
