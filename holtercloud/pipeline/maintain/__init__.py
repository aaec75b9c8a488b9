"""Looking after an archive: its state, its checksums and deletion."""
