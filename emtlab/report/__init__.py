"""Words and pictures, from a summary and arrays alone."""
