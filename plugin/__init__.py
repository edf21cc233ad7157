"""The QGIS front end, which connects Processing to the library's core."""
