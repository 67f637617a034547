"""The parts of the readers of PSS/E's RAW and DYR files."""
