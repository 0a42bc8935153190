"""Two loops, `steps` around `sweeps`, on a `state` that `remeshing` replaces.

It writes no file and prints nothing.
"""
