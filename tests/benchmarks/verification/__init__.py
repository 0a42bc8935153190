"""Problems with known answers. `make verify` runs them in full, and the tests in small."""
