"""The salinity of pore water, from a resistivity section and porosity."""
