"""The category of each message: defaults are logged as information, and only uncertainty raises a warning."""

import warnings

import numpy as np
import pytest
import rasterio
from helpers import make_points

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.messages import MessageCategory

KOBE = sf.Rupture.sample("kobe-m6.9")
NISQUALLY = sf.Rupture.sample("nisqually-m6.8")
OSAKA = make_points([135.5, 135.4], [34.7, 34.6])
SEATTLE = make_points([-122.3, -122.4], [47.6, 47.3], vs30=[400, 300])
STATIONS = make_points([135.2, 135.3, 135.5], [34.7, 34.8, 34.6], vs30=[400] * 3, pga_g=[0.6, 0.4, 0.2])
STATION_OPTIONS = {"stations": STATIONS, "component": "larger"}


def get_message_categories(substring, run):
    """Call `run`, and return the category of each emitted message that contains `substring`."""
    with capture_messages() as messages:
        run()
    return [message.category for message in messages if substring in str(message)]


@pytest.mark.parametrize(
    "run",
    [
        lambda: sf.shake(SEATTLE, NISQUALLY, imts="PGA, SA(0.2)"),
        lambda: sf.shake(SEATTLE, NISQUALLY, imts="SA(1.0), MMI", z2p5=3),
        lambda: sf.shake(OSAKA, KOBE, imts="PGA", vs30_default=400),
        lambda: sf.shake(OSAKA, KOBE, "zhao06", "PGV, JMA", vs30=400),
        lambda: sf.shake(OSAKA, KOBE, imts="PGA", vs30=400, **STATION_OPTIONS),
        lambda: sf.simulate(SEATTLE, NISQUALLY, imts="PGA", count=3),
        lambda: sf.distances(OSAKA, KOBE),
    ],
)
def test_run_with_complete_inputs_raises_no_warning(run):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sf.ShakefieldWarning)
        run()


@pytest.mark.parametrize(
    "imt, matters", [("PGA", False), ("SA(0.4)", False), ("SA(0.5)", True), ("PGV", True), ("MMI", True)]
)
def test_missing_basin_depth_warns_only_for_affected_imts(imt, matters):
    all_missing_categories = get_message_categories(
        "No basin depth", lambda: sf.shake(SEATTLE, NISQUALLY, imts=imt, default_basins=False)
    )
    assert all_missing_categories == ([MessageCategory.REPORT_WARNING] if matters else [])
    sites = SEATTLE.assign(z2p5=[3, np.nan])
    one_missing_categories = get_message_categories(
        "no basin depth", lambda: sf.shake(sites, NISQUALLY, imts=imt, default_basins=False)
    )
    assert one_missing_categories == [MessageCategory.REPORT_WARNING if matters else MessageCategory.INFO]


@pytest.mark.parametrize(
    "sites, audience",
    [
        (OSAKA, MessageCategory.INFO),
        (OSAKA.assign(vs30=[300, np.nan]), MessageCategory.REPORT_WARNING),
        (OSAKA.assign(vs30=np.nan), MessageCategory.REPORT_WARNING),
    ],
)
def test_default_vs30_warns_only_if_it_fills_missing_values(sites, audience):
    assert get_message_categories("took the default Vs30", lambda: sf.shake(sites, KOBE, vs30_default=400)) == [
        audience
    ]


def test_site_warnings_go_to_report_but_cell_and_option_messages_do_not():
    incomplete_sites = OSAKA.assign(vs30=[300, np.nan])
    assert get_message_categories("no result", lambda: sf.shake(incomplete_sites, KOBE)) == [
        MessageCategory.REPORT_WARNING
    ]
    assert get_message_categories("`vs30_default`", lambda: sf.shake(incomplete_sites, KOBE)) == [MessageCategory.INFO]
    grid_options = {"bounds": (130, 30, 140, 40), "resolution": 1}
    assert get_message_categories(
        "outside", lambda: sf.shake_raster("a.tif", KOBE, "zhao06", vs30=400, **grid_options)
    ) == [MessageCategory.INFO]


def test_station_without_vs30_raises_warning():
    stations = STATIONS.assign(vs30=[400, 400, np.nan])
    categories = get_message_categories("1 with no Vs30", lambda: sf.shake(OSAKA, KOBE, vs30=400, stations=stations))
    assert categories == [MessageCategory.WARNING, MessageCategory.INFO]


def test_provenance_contains_each_info_message_once():
    grid_options = {"bounds": (135, 34, 136, 35), "resolution": 0.5}
    with rasterio.open(
        sf.shake_raster("a.tif", KOBE, imts="PGA, MMI", vs30=400, **grid_options, **STATION_OPTIONS)
    ) as file:
        provenance = " ".join(file.tags().values())
    for substring in (
        "The recommended relation",
        "PGV was derived",
        "Conditioned on 3 stations",
        "PGA, from 3 recordings",
    ):
        assert provenance.count(substring) == 1, substring
