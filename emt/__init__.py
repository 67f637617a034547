"""A three-phase nodal solver for electromagnetic transients, in SI units."""
