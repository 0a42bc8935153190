"""Judging the mesh, and moving the state to a better one."""
