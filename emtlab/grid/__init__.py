"""The pandapower side: names, checks and the load flow."""
