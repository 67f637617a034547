"""Users' own detectors and controllers."""
