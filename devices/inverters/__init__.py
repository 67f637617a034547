"""Inverter plant, averaged over its switching: grid-following and grid-forming."""
