"""Ranks, signals, timing and files. Knows nothing of fracture."""
