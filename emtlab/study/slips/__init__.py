"""Settings that are allowed, but are surely not what was meant. `rules` lists them, and `check` applies that list."""
