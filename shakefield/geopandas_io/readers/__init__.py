"""Readers of every supported file format, for rows, frames, ruptures and site conditions."""
