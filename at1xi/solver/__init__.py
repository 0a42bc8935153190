"""The two subproblems, the staggered loop and the load loop. Writes no file, prints nothing."""

from ..versions import refuse_untested_firedrake

refuse_untested_firedrake()
