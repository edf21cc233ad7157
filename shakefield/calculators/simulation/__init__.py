"""Monte Carlo simulation of spatially correlated ground-motion fields, and of the damage in them."""
