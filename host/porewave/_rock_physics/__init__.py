"""How pores and cracks set the velocity of rock, and what logs and dispersion say of K."""
