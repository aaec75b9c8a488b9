"""The reports and the viewer. They read the archive, and compute no results."""
