"""The core without geopandas, as the plugin uses it. CI also runs these on the lowest allowed versions."""

import importlib
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import shakefield as sf
from shakefield.calculators import options as o
from shakefield.calculators.conditioning import LocatedTable
from shakefield.calculators.envelope import EnvelopeCalculator
from shakefield.calculators.ground_motion import GroundMotionCalculator
from shakefield.calculators.raster import Grid, RasterCalculator
from shakefield.calculators.residuals import ResidualCalculator
from shakefield.calculators.simulation.runner import simulate_realisations
from shakefield.coordinates.location_reader import LocationReader
from shakefield.geodesy import Locations
from shakefield.gmm.builtin_trees import BUILTIN_LOGIC_TREES
from shakefield.gmm.logic_tree import get_supported_tectonic_types
from shakefield.gmm.registry import GMMS
from shakefield.plots.attenuation import compute_attenuation_result
from shakefield.plots.random_effects import compute_random_effects_result
from shakefield.plots.residuals import build_residuals_result
from shakefield.plots.spectra import compute_spectra_result
from shakefield.rupture.formats.parsed_rupture import RuptureOptions
from shakefield.rupture.samples import SAMPLES, load_sample
from shakefield.site_conditions.boreholes import BoreholeOptions, read_borehole_log, summarise_boreholes
from shakefield.site_conditions.resolver import SiteConditions

pytestmark = pytest.mark.slow

LOCATIONS = Locations(np.array([-122.33, -122.68, -123.37]), np.array([47.61, 45.52, 48.43]))
SITE_CONDITIONS = SiteConditions(constant_vs30=400.0)


def build_sample_rupture(name):
    return load_sample(name).to_rupture(RuptureOptions())


def test_all_core_modules_import():
    names = [module.name for module in pkgutil.walk_packages(sf.__path__, "shakefield.", lambda name: None)]
    core_names = [
        name for name in names if name.split(".")[1] not in ("api", "geopandas_io", "workflows", "cli", "__main__")
    ]
    assert len(core_names) > 50
    assert all(map(importlib.import_module, core_names))


def test_site_raster_and_envelope_calculators_run():
    rupture = build_sample_rupture("cascadia-m9")
    calculator = GroundMotionCalculator.from_options(
        rupture, o.GroundMotionOptions("zhao06=1, ab03=1", "PGA", [84], {"PGA": [0.2]}), SITE_CONDITIONS
    )
    assert calculator.evaluate_sites(LOCATIONS, {}.get).values["rrup_km"] == pytest.approx([197, 142, 145], abs=1)
    raster_calculator = RasterCalculator(
        calculator,
        Grid.from_options(rupture, o.GridOptions((-122.38, 47.56, -122.28, 47.66), 0.1), None),
        lambda x, y: (x, y),
    )
    cell_value = raster_calculator.compute_window(next(raster_calculator.grid.iter_windows()))[1][0, 0, 0]
    assert cell_value == pytest.approx(calculator.evaluate_sites(LOCATIONS, {}.get).values["pga_g"][0])
    envelope_calculator = EnvelopeCalculator.from_options(
        list(map(build_sample_rupture, SAMPLES)), "zhao06", o.EnvelopeOptions(), SITE_CONDITIONS
    )
    assert envelope_calculator.evaluate_sites(LOCATIONS, {}.get).summary.computed_count == 3


@pytest.mark.parametrize("name", [*GMMS, *BUILTIN_LOGIC_TREES])
def test_every_gmm_predicts_every_imt(name):
    samples = {"interface": "cascadia-usgs-m9.1", "slab": "nisqually-m6.8", "crustal": "seattle-fault-m7.2"}
    options = o.GroundMotionOptions(name, "PGA, PGV, MMI, JMA", [84], {"JMA": ["5-"]})
    for tectonic_type in get_supported_tectonic_types(name):
        values = (
            GroundMotionCalculator.from_options(build_sample_rupture(samples[tectonic_type]), options, SITE_CONDITIONS)
            .evaluate_sites(LOCATIONS, {}.get)
            .values
        )
        assert (values["jma_p84"] > values["jma"]).all()
        assert (values["pgv_cms"] > 0).all()


def test_conditioned_realisations_match_conditioned_median():
    columns, rupture = (
        {"pga_g": np.array([0.4, 0.5, 0.6]), "vs30": np.full(3, 400.0)},
        build_sample_rupture("cascadia-usgs-m9.1"),
    )
    table, options = LocatedTable(LOCATIONS, list(columns), columns.get), o.GroundMotionOptions(imts="PGA")
    medians = (
        GroundMotionCalculator.from_options(rupture, options, SITE_CONDITIONS, table)
        .evaluate_sites(LOCATIONS, {}.get)
        .values["pga_g"]
    )
    (fields,) = simulate_realisations(
        rupture, table, (options, o.SimulationOptions(count=2000)), SITE_CONDITIONS, table
    ).values.values()
    assert np.median(fields, axis=0) == pytest.approx(medians, rel=0.05)
    assert medians.min() > 0.3


def test_borehole_table_units_and_coordinates_are_parsed():
    Path("b.csv").write_text("site,lat_deg,lat_min,lon (°W),thickness,vs (fps)\nB,47,30,122,30,1000\n", "utf-8")
    (batch,) = read_borehole_log(Path("b.csv"), None).iter_batches(10)
    assert summarise_boreholes(batch, BoreholeOptions()).results["vs30"] == [304.8]
    assert np.ravel(LocationReader(list(batch), batch.get, "b", None, None, None).read_points(batch.get)).tolist() == [
        -122,
        47.5,
    ]


def test_every_report_renders():
    columns, layers, reports = {"pga_g": np.array([0.1, 0.2, 0.15])}, [], []
    for name in ("cascadia-m9", "nisqually-m6.8"):
        rupture = build_sample_rupture(name)
        calculator = ResidualCalculator.from_options(
            rupture, list(columns), o.ResidualOptions("zhao06"), SITE_CONDITIONS
        )
        result = calculator.evaluate_sites(LOCATIONS, columns.get)
        layers.append({name: values.tolist() for name, values in result.values.items()})
    reports += [
        build_residuals_result(calculator, result, []),
        compute_random_effects_result(layers),
        compute_attenuation_result(rupture, o.CurveOptions(vs30=400)),
    ]
    reports.append(
        compute_spectra_result(list("abc"), LOCATIONS, {}.get, rupture, o.SpectraOptions("zhao06"), SITE_CONDITIONS)
    )
    for report in reports:
        report.save(["r.png", "r.html"])
        assert Path("r.png").stat().st_size > 10_000
