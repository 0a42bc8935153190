"""The physics, as UFL. No solver and no files."""
