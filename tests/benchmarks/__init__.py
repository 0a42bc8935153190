"""The long runs behind the make targets. Start one with `python -m tests.benchmarks.NAME`."""

import at1xi  # noqa: F401  (it sets the number of threads, so it comes before Firedrake)
