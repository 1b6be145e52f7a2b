"""The controllers. They see the site through `replay.interface` and the nameplates, and through nothing else."""
