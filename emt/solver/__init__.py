"""The solver: memory layout, steady state, factorisation and the step loop."""
