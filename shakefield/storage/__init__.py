"""Input paths, atomic output transactions, HTTP downloads and their cache."""
