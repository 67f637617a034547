"""What a study can say, and how it is checked."""
