"""The Processing provider, and one module for each algorithm."""
