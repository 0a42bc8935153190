"""Case files: reading, overriding and writing them, and the bundled ones."""
