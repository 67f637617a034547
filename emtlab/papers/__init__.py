"""The papers whose results emtlab reproduces, with their test systems."""
