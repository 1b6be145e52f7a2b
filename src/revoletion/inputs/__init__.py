"""Readers for the files that users bring. They know nothing of blocks or solvers."""
