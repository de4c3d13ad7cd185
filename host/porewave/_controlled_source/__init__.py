"""Controlled-source electromagnetics: from square-wave records to a resistivity section."""
