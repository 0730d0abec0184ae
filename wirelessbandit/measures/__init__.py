"""What is measured of an episode. Measures read the simulation, and never change it."""
