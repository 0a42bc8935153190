"""Base meshes, their refinement, and the transfer of fields between refinements."""
