"""Imaging from the noise of a drill bit: the triaxial method of Soma and others (2003)."""
