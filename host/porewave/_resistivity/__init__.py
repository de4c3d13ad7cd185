"""Resistivity tomography: schemes, quality control, 2.5-D modelling, inversion and detection."""
