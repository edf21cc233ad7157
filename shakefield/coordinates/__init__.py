"""Site locations: coordinate columns, datums, geometry text, mesh codes, and sampling of lines and polygons."""
