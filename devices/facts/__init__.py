"""The UPFC: its converters and their control."""
