"""Travel-time tomography: rays, velocity, dispersion and attenuation."""
