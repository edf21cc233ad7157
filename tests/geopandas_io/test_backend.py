"""GeoPandasBackend's rasters and contours."""

import pickle

import numpy as np
import pytest

from shakefield.bounds import Window
from shakefield.errors import InputError
from shakefield.geopandas_io.backend import GeoPandasBackend
from shakefield.site_conditions.raster_bands import RasterSampler
from shakefield.site_conditions.raster_dataset import RasterProfile, read_window
from shakefield.site_conditions.raster_lookup import RasterLayout
from shakefield.site_conditions.vs30 import VS30

BACKEND = GeoPandasBackend()
VALUES = np.array([[[1, 2, 3], [4, 5, 6]], [[200, 300, np.nan], [500, 700, 800]]], np.float32)


@pytest.fixture
def raster_path(tmp_path):
    path = tmp_path / "sites.tif"
    layout = RasterLayout((135, 1, 0, 35, 0, -1), 3, 2)
    profile = RasterProfile(layout, BACKEND.create_projection(None).wkt, ["z2p5", "vs30"], ["km", "m/s"], {})
    with BACKEND.create_raster(path, profile) as output:
        output.write_window(Window(0, 0, 3, 2), VALUES)
    return str(path)


def test_read_window_masks_additional_nodata_ranges(raster_path):
    with BACKEND.open_raster(raster_path) as dataset:
        values = read_window(dataset, 1, 1, 0, 2, 2, nodata_ranges=[(600, 700)])
    np.testing.assert_array_equal(values, [[300, np.nan], [np.nan, 800]])


def test_unpickled_sampler_reads_the_named_band(raster_path):
    sampler = pickle.loads(pickle.dumps(RasterSampler(raster_path, VS30, BACKEND)))
    values = sampler(np.array([135.5, 137.5, 140]), np.array([34.5, 33.5, 34.5]))
    np.testing.assert_array_equal(values, [200, 800, np.nan])


def test_geotiff_only_rejects_another_format(tmp_path):
    path = tmp_path / "renamed.tif"
    path.write_text('<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1"/></VRTDataset>')
    assert BACKEND.is_raster(str(path))
    with pytest.raises(InputError, match="as a GeoTIFF"), BACKEND.open_raster(str(path), geotiff_only=True):
        pass


def test_contour_around_a_peak_is_closed_and_in_column_row_order():
    values = np.full((3, 5), 2.0)
    values[1, 3] = 4
    (line,) = BACKEND.trace_contours(values, 3.0)
    assert line[0].tolist() == line[-1].tolist()
    assert set(map(tuple, line.tolist())) == {(2.5, 1), (3, 0.5), (3.5, 1), (3, 1.5)}


@pytest.mark.parametrize(("inner", "outer"), [(np.nan, np.nan), (5, np.nan), (5, 5), (3, 3), (3, 2)])
def test_no_contour_unless_adjacent_values_straddle_the_level(inner, outer):
    values = np.pad(np.full((3, 3), inner, float), 2, constant_values=outer)
    assert BACKEND.trace_contours(values, 3.0) == []
