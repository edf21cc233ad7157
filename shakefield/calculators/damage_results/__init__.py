"""Output columns and totals of a damage model, and damage from precomputed ground motion."""
