"""Writers of output layers, rasters and reports."""
