"""Conversion of QGIS parameters, layers, rasters and ruptures to the core's inputs."""
