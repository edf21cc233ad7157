"""Sample scenarios, built from rounded published values. They are illustrations, not source models."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..i18n import N_
from ..messages import Message, format_list
from ..type_aliases import Array
from . import builders, sample_notes
from .formats.parsed_rupture import ParsedRupture
from .model import Point, RuptureModel
from .scaling import estimate_length_and_width
from .segment import Segment, build_segments_between_edges
from .surface_summary import compute_surface_centre

_PHILIPPINE_SEA_TREE = "japan-mix-philippine"
_CASCADIA_MARGIN = [
    (-125.1, 40.35),
    (-125.05, 42.1),
    (-125.4, 43.7),
    (-125.55, 45.0),
    (-125.75, 46.3),
    (-126.2, 47.6),
    (-126.7, 48.3),
    (-127.65, 49.25),
]


class SampleScenario(NamedTuple):
    """A sample scenario, with the source of its parameters."""

    title: str
    source: str
    build: Callable[[], ParsedRupture]
    comparison_note: Message | None = None  # printed in reports: how its map compares with the official one


def _build_cascadia() -> ParsedRupture:
    surface = builders.build_from_trace(
        _CASCADIA_MARGIN, builders.GREGOR_TOP, builders.GREGOR_DIP, builders.GREGOR_WIDTH
    )
    return ParsedRupture(
        [surface], 9.0, "interface", 90, surface.interpolate_point(builders.GREGOR_HYPOCENTRE_FRACTION)
    )


def _build_scaled_plane(
    tectonic_type: str, magnitude: float, hypocentre: Point, strike: float, dip: float, rake: float
) -> ParsedRupture:
    """Return a planar rupture whose size is scaled from `magnitude`."""
    length, width = estimate_length_and_width(tectonic_type, magnitude)
    surface = builders.build_plane(np.array(hypocentre), strike, dip, length, width)
    return ParsedRupture([surface], magnitude, tectonic_type, rake, hypocentre)


def _build_tohoku() -> ParsedRupture:
    surface = builders.build_from_trace([(144.2, 39.8), (143.0, 36.0)], top=10, dip=13, width=180)
    return ParsedRupture([surface], 9.1, "interface", 90, (142.37, 38.30, 29), preferred_gmm="japan-mix-pacific")


def _build_kobe() -> ParsedRupture:
    surface = builders.build_from_trace([(134.85, 34.48), (135.0, 34.6), (135.35, 34.81)], top=0, dip=90, width=20)
    return ParsedRupture([surface], 6.9, "crustal", 180, (135.02, 34.6, 17))


def _load_edges(name: str) -> list[Array]:
    """Return the edges of the sample `name`, top first. A CSV row is: sample, edge number, lon, lat, depth."""
    with Path(__file__).with_name("sample_edges.csv").open(encoding="utf-8") as file:
        rows = np.array([row[1:] for row in csv.reader(file) if row[0] == name], float)
    return [rows[rows[:, 0] == edge, 1:] for edge in np.unique(rows[:, 0])]


def _build_megathrust(name: str, magnitude: float, preferred_gmm: str = "") -> ParsedRupture:
    surface = build_segments_between_edges(_load_edges(name))
    return ParsedRupture(
        surface, magnitude, "interface", 90, compute_surface_centre(surface), preferred_gmm=preferred_gmm
    )


def _build_crustal_thrust(
    name: str, magnitude: float, dip: float, width: float, hypocentre: Point | None = None
) -> ParsedRupture:
    surface = builders.build_from_trace(_load_edges(name)[0], 0, dip, width)
    return ParsedRupture([surface], magnitude, "crustal", 90, hypocentre or surface.interpolate_point(0.5))


def _build_kanto() -> ParsedRupture:
    surface = builders.build_from_trace([(140.187, 34.848), (138.839, 35.249)], top=2, dip=25, width=70)
    return ParsedRupture([surface], 7.95, "interface", 139, (139.2, 35.4, 14.6), preferred_gmm=_PHILIPPINE_SEA_TREE)


def _build_tokyo() -> ParsedRupture:
    hypocentre = (139.72, 35.57, 49)
    surface = builders.build_plane(np.array(hypocentre), strike=0, dip=90, length=28, width=32)
    return ParsedRupture([surface], 7.3, "slab", 0, hypocentre, preferred_gmm=_PHILIPPINE_SEA_TREE)


_NSHM_CITATION = "USGS's 2014 National Seismic Hazard Model"
SAMPLES = {
    "cascadia-usgs-m9.1": SampleScenario(
        N_("Cascadia megathrust, M9.1, on USGS's rupture"),
        f"{_NSHM_CITATION}: the whole margin, its middle down-dip edge and its largest magnitude; "
        f"an illustrative hypocentre",
        partial(_build_megathrust, "cascadia-usgs-m9.1", 9.12),
        sample_notes.CASCADIA_M9_1,
    ),
    "cascadia-usgs-m9.3": SampleScenario(
        N_("Cascadia megathrust, M9.3, on USGS's widest rupture"),
        f"{_NSHM_CITATION}: the same with its deepest edge; an illustrative hypocentre",
        partial(_build_megathrust, "cascadia-usgs-m9.3", 9.34),
        sample_notes.CASCADIA_M9_3,
    ),
    "seattle-fault-m7.2": SampleScenario(
        N_("Seattle fault, M7.2"),
        f"{_NSHM_CITATION}: the northern strand; an illustrative hypocentre",
        partial(_build_crustal_thrust, "seattle-fault-m7.2", 7.2, dip=45, width=21.2),
    ),
    "portland-hills-m7.0": SampleScenario(
        N_("Portland Hills fault, M7.0"),
        f"{_NSHM_CITATION}; an illustrative hypocentre",
        partial(_build_crustal_thrust, "portland-hills-m7.0", 7.05, dip=60, width=17.3),
    ),
    "leech-river-m7.3": SampleScenario(
        N_("Leech River fault (Victoria), M7.3"),
        "The Geological Survey of Canada's scenario catalogue",
        partial(_build_crustal_thrust, "leech-river-m7.3", 7.3, dip=70, width=16, hypocentre=(-123.412, 48.405, 7.5)),
    ),
    "nankai-m9": SampleScenario(
        N_("Nankai Trough megathrust, M9.0"),
        "Illustrative: the 10, 20 and 35 km contours of USGS Slab2 from Hyuga-nada to Suruga Bay. It is not the "
        "Cabinet Office's model",
        partial(_build_megathrust, "nankai-m9", 9.0, _PHILIPPINE_SEA_TREE),
        sample_notes.NANKAI,
    ),
    "kanto-m7.9": SampleScenario(
        N_("Great Kanto earthquake of 1923, M7.9"), "After Wald and Somerville (1995)", _build_kanto
    ),
    "tokyo-m7.3": SampleScenario(
        N_("Below southern Tokyo, M7.3"),
        "Illustrative, in the manner of the Cabinet Office's scenario",
        _build_tokyo,
        sample_notes.TOKYO,
    ),
    "cascadia-m9": SampleScenario(
        N_("Cascadia megathrust, M9.0, on Gregor's narrow rupture"),
        "The cross-section of Gregor et al. (2002), laid along the margin from Cape Mendocino to Vancouver Island",
        _build_cascadia,
        sample_notes.GREGOR,
    ),
    "nisqually-m6.8": SampleScenario(
        N_("Nisqually-like slab earthquake, M6.8"),
        "Magnitude and hypocentre of the 2001 Nisqually earthquake (USGS); an illustrative steep normal "
        "fault, sized by Strasser et al. (2010)",
        partial(_build_scaled_plane, "slab", 6.8, (-122.73, 47.15, 52), strike=350, dip=70, rake=-90),
    ),
    "tohoku-m9.1": SampleScenario(
        N_("Tohoku-like interface earthquake, M9.1"),
        "Magnitude and hypocentre of the 2011 Tohoku earthquake (USGS); a rectangle of about the extent "
        "of the USGS ShakeMap rupture",
        _build_tohoku,
    ),
    "kobe-m6.9": SampleScenario(
        N_("Kobe-like crustal earthquake, M6.9"),
        "Magnitude of the 1995 Kobe earthquake (USGS); a vertical fault of about the extent of the USGS "
        "ShakeMap rupture, with an illustrative hypocentre below the Akashi Strait",
        _build_kobe,
    ),
    "borah-peak-m6.9": SampleScenario(
        N_("Borah Peak-like extensional earthquake, M6.9"),
        "Magnitude and rake of the 1983 Borah Peak, Idaho, earthquake (Spudich et al. 1999); an "
        "illustrative plane near the Lost River fault, sized by Wells and Coppersmith (1994)",
        partial(_build_scaled_plane, "crustal", 6.9, (-113.9, 44.05, 8), strike=150, dip=50, rake=-70),
    ),
}


def load_sample(name: str) -> ParsedRupture:
    """Return the sample scenario `name` as a `ParsedRupture`, or raise `InputError`."""
    key = str(name).strip().lower()
    if key not in SAMPLES:
        raise InputError(
            "Unknown sample scenario {name!r}. Choose from: {samples}.", name=name, samples=format_list(SAMPLES, 99)
        )
    parsed_rupture = SAMPLES[key].build()
    parsed_rupture.name = key
    return parsed_rupture


def _matches_points(actual: object, expected: object) -> bool:
    """Compare points to about 10 m, since a saved layer may have been reprojected."""
    first = np.array(actual, float)
    second = np.array(expected, float)
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=(1e-4, 1e-4, 0.01))


def _matches_surface(actual: Sequence[Segment], expected: Sequence[Segment]) -> bool:
    if len(actual) != len(expected):
        return False
    return all(
        _matches_points(first.to_ring(), second.to_ring()) for first, second in zip(actual, expected, strict=False)
    )


def match_sample(rupture: RuptureModel) -> SampleScenario | None:
    """Return the sample that `rupture` equals, even after saving, or None. Its preferred GMM is ignored."""
    sample = SAMPLES.get(rupture.name)
    if sample is None or rupture.rake is None:
        return None
    expected = sample.build()
    is_same = (
        rupture.tectonic_type == expected.tectonic_type
        and np.allclose(
            [rupture.magnitude, rupture.rake], np.array([expected.magnitude, expected.rake], float), 0, 1e-4
        )
        and _matches_points(rupture.hypocentre, expected.hypocentre)
        and _matches_surface(rupture.segments, expected.segments)
    )
    return sample if is_same else None


def get_sample_note(rupture: RuptureModel) -> Message | None:
    """Return the comparison note of the sample that `rupture` equals, or None."""
    sample = match_sample(rupture)
    return sample.comparison_note if sample else None
