"""Simulated rock: random sites, their travel times, and what a hydrophone hears through them."""
