"""Magnetotellurics: from natural fields to impedance, and from impedance to resistivity."""
