"""The built-in shapes and a reader for each format. Each gives a BaseMesh."""
