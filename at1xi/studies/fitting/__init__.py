"""Finding a case's values from a measured curve. docs/fit.md has the method."""
