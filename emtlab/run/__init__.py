"""Steps a model with its relays in closed loop, and sums up what happened."""
