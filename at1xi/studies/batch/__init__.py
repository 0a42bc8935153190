"""Many runs, each in a folder of its own, none of which can end the others."""
