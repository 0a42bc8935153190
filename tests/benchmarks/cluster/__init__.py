"""A cluster made on one machine, and the trials that are run on it."""
