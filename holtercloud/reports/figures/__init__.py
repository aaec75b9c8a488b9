"""The figures, drawn with matplotlib and measured in millimetres."""
