"""The inversion engine: one Gauss-Newton loop, and the priors that it can be given."""
