"""Null models, run-length simulation, and the choice of window and limit."""
