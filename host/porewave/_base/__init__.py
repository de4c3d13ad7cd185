"""Foundations: errors, files, tables and units, geometry, sections and the inversion engine."""
