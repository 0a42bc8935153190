"""A mesh of which each rank holds a part, as arrays. All ranks make each call."""
