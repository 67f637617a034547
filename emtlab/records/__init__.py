"""Recorded waveforms: reading, writing, and making sense of their channels."""
