"""The scenario files of each release of REVOL-E-TION, translated into the one model that all other code knows."""
