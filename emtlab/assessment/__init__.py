"""The checks of `emtlab assess`: it makes scenarios around one line, runs them, and judges the relays."""
