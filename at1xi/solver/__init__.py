"""The two subproblems, the staggered loop and the load loop. Writes no file, prints nothing."""
