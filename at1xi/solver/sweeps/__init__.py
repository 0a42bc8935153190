"""The inner loop: minimising one step's energy over u, v and ξ in turn."""
