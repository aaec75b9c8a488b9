"""From the samples as recorded to filtered signals and their quality."""
