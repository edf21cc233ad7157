"""Frame, file and raster I/O through geopandas, rasterio and Dask. The QGIS plugin does not use this package."""
