"""Damage models, which classify structures and compute the probability of each damage state."""
