"""Vs30 and basin depths from USGS and J-SHIS: the `ground` option.

datasets.py        each dataset's flag, credit and licence, and the provider protocol
online.py          `OnlineProvider`: selects the dataset for each site
fetcher.py         the shared cache, downloader and download errors
usgs_vs30.py       USGS's Vs30 mosaic, which usgs_vs30_chunks.py downloads by byte range
usgs_basins.py     USGS's basin depths
jshis_vs30.py      J-SHIS's Vs30, distributed by the 80 km squares of primary_mesh.py
jshis_basins.py    J-SHIS's basin depths
water_fill.py      filling water cells with the Vs30 of the nearest land
geotiff_writer.py  saving an area as a GeoTIFF, styled by style.py; geotiff_reader.py reads it
connectivity.py    a check of every URL
"""
