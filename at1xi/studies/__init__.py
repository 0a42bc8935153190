"""What a user asks for: a check, or a run into a folder."""
