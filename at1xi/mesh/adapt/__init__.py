"""What sizes the cells need, and refining and coarsening to them."""
