"""The outer loop: choosing a load step, solving it, and accepting or undoing it."""
