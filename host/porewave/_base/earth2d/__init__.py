"""A 2-D earth under air and sea, as the electromagnetic methods share it."""
