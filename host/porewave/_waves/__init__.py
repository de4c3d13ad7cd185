"""Waveform inversion: the visco-acoustic wave equation, fitted to the first arrivals."""
