"""Sizes past which input is refused at once. docs/case-file.md lists them."""

CASE_FILE_BYTES = 4 * 2**20
MESH_FILE_BYTES = 4 * 2**30
MEASURED_FILE_BYTES = 64 * 2**20
CELLS = 50_000_000
STEPS = 1_000_000
REFINEMENT_LEVELS = 18
EXPRESSION_LENGTH = 4000
EXPRESSION_DEPTH = 100
