"""Vs30 maps that are not rasters: mesh cells, polygons or points."""
