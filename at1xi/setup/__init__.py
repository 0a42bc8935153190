"""A problem bound to a mesh: conditions, loads and coefficients, and their checks."""
