"""A body with inertia: the march through time, by explicit or implicit steps."""
