"""What `view --edit` adds to the viewer. It decides nothing: the desk that it is handed does."""
