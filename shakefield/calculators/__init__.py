"""Calculators, which take arrays of longitude, latitude and Vs30 and return named arrays."""
