"""Assembly, preconditioners and PETSc options."""
