"""The parts of a run: what to solve, where to solve it, and how its results reach the disk."""
