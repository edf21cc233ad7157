"""FEMA's Hazus models of buildings, bridges and liquefaction, and the US inventory formats that they read."""
