"""Simulated rock and coil, the test rigs, their scenarios and the demo."""
