"""One reader per file format, all behind one small protocol."""
