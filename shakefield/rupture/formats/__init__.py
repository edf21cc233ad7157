"""Rupture file readers, each of which returns a `ParsedRupture`. To add a format, see registry.py."""
