"""The signatures of the public functions and the command's flags match the declared options."""

import inspect

import pytest
from helpers import run_cli

import shakefield as sf
from shakefield.calculators import options as o
from shakefield.calculators.geometry.columns import SegmentOptions
from shakefield.damage.options import DamageOptions
from shakefield.options import get_declared_options
from shakefield.rupture.formats.parsed_rupture import RuptureOptions
from shakefield.site_conditions.boreholes import BoreholeOptions
from shakefield.site_conditions.resolver import SiteConditionOptions
from shakefield.tabular.readers.dispatch import ReadOptions

DATA_ARGUMENTS = {"sites", "stations", "rupture", "ruptures", "path", "layers", "reading", "damage"}
NOT_IN_SIMULATE = {"percentiles", "exceed", "members", "weight", "language"}
SIGNATURE_CASES = [
    (sf.shake, "sites", [o.GroundMotionOptions, SiteConditionOptions, o.ColumnOptions, SegmentOptions], set()),
    (sf.shake_raster, "raster", [o.GroundMotionOptions, SiteConditionOptions, o.GridOptions], {"site_period"}),
    (sf.distances, "distances", [o.DistanceOptions, o.ColumnOptions, SegmentOptions], set()),
    (sf.simulate, "simulate", [o.GroundMotionOptions, o.SimulationOptions, SiteConditionOptions], NOT_IN_SIMULATE),
    (
        sf.strongest,
        "strongest",
        [o.EnvelopeOptions, SiteConditionOptions, o.ColumnOptions, SegmentOptions],
        {"relations"},
    ),
    (sf.spectra, "spectra", [o.SpectraOptions, SiteConditionOptions], set()),
    (sf.curves, "curves", [o.CurveOptions], set()),
    (sf.residuals, "residuals", [o.ResidualOptions, SiteConditionOptions, o.ColumnOptions], set()),
    (sf.Fragility, "sites", [DamageOptions], set()),
    (sf.Fragility, "simulate", [DamageOptions], set()),
    (sf.borehole_vs30, "boreholes", [BoreholeOptions], set()),
    (sf.read_sites, "sites", [ReadOptions], set()),
    (sf.Rupture.read, "rupture", [RuptureOptions], set()),
]


@pytest.mark.parametrize(("function", "name", "groups", "differences"), SIGNATURE_CASES)
def test_arguments_and_flags_match_declared_options(function, name, groups, differences):
    options = {key: declaration for group in groups for key, declaration in get_declared_options(group).items()}
    arguments = inspect.signature(function).parameters
    assert (options.keys() ^ arguments.keys()) - DATA_ARGUMENTS == differences
    help_text = "".join(run_cli(f"{name} --help").split())
    for key in options.keys() - differences:
        assert isinstance(options[key].default, bool) <= (arguments[key].default is options[key].default)
        assert options[key].flag in help_text
        assert "".join(options[key].label.split()) in help_text or (name, key) == ("raster", "vs30")
