"""Variograms, kriging and sequential simulation, with an optional secondary variable."""
