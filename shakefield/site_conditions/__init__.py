"""Site conditions: Vs30, basin depths and other site parameters, from columns, maps, rasters and boreholes.

options.py            the user's options
parameters.py         the site parameters other than Vs30; add a new one here
vs30.py               parsing Vs30 from a velocity, a site class or a natural period
builder.py            building `SiteConditions` from the options
resolver.py           `SiteConditions`: the sources in order of priority, and each site's resolved values
parameter_sources.py  a site parameter's values from a column, a raster or a constant
backend.py            the GIS operations that a front end injects; see also raster_dataset.py
vs30_map/             Vs30 maps of mesh cells, polygons or points; see also spatial_lookup.py and jshis.py
raster_lookup.py      sampling a raster at sites; see also raster_bands.py
puget_basins.py       the built-in basin model
providers/            the `ground` option: USGS and J-SHIS data, downloaded or saved
boreholes.py          Vs30 from velocity profiles, which borehole_logs.py reads
"""
