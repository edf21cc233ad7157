"""Slip models, fault databases and other files in the agencies' formats. All values are synthetic."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from assertions import logs_info
from helpers import make_points, raises_input_error, write_text_file
from pyproj import Geod
from pytest import approx

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture

GEOD = Geod(ellps="WGS84")
SLIP = np.pad(np.ones((3, 4)), ((0, 1), (1, 1)), constant_values=0.01)  # padded below and at both ends


def locate_point(along, down):
    """Return a point, in 10 km cells, on a plane striking north from 123 W, 45 N and dipping 30° from 2 km."""
    lon, lat, _ = GEOD.fwd(-123, 45, 0, along * 1e4)
    return [*GEOD.fwd(lon, lat, 90, down * 1e4 * 0.75**0.5)[:2], 2 + 5 * down]


def build_fsp_text(is_centred=False, segment_count=1):
    lines = [
        "% FINITE-SOURCE RUPTURE MODEL",
        "% Event : Example [nobody]",
        "% Loc : LAT = 45.27 LON = -122.8 DEP = 11",
        "% Size : LEN = 60 km WID = 40 km Mw = 7.2",
        "% Mech : STRK = 0 DIP = 30 RAKE = 90 Htop = 2 km",
        f"% Invs : Dx = 10 km Dz = 10 km Nsg = {segment_count}",
        f"% Coordinates are given for {'center' if is_centred else 'top-center'} of each subfault",
    ]
    for number, columns in enumerate(np.array_split(range(6), segment_count), 1):
        lines += [f"% SEGMENT # {number}: STRIKE = 0 deg DIP = 30 deg", "% Z2top = 2 km"] * (segment_count > 1)
        lines += [f"% Nsbfs = {4 * len(columns)} subfaults", "% LAT LON X==EW Y==NS Z SLIP"]
        for row, column in ((row, column) for row in range(4) for column in columns):
            lon, lat, depth = locate_point(column + 0.5, row + 0.5 * is_centred)
            lines.append(f"{lat:.5f} {lon:.5f} 0 0 {depth} {SLIP[row, column]}")
    return "\n".join(lines)


def build_ffm_text():
    def build_cell_feature(row, column):
        corners = [locate_point(column + i, row + j) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
        geometry = {"type": "Polygon", "coordinates": [[[lon, lat, 1000 * km] for lon, lat, km in corners]]}
        return {"type": "Feature", "properties": {"slip": SLIP[row, column], "rake": 90}, "geometry": geometry}

    return json.dumps(
        {"type": "FeatureCollection", "features": [build_cell_feature(*index) for index in np.ndindex(SLIP.shape)]}
    )


def build_nshm_text():
    def build_source_xml(name, lat):
        top, bottom = (f"-181,{y},{z} -179,{y},{z}" for y, z in ((lat, 10), (lat + 0.7, 40)))
        geometry = f'<Geometry rake="90"><Trace>{top}</Trace><LowerTrace>{bottom}</LowerTrace></Geometry>'
        return f'<Source name="{name}"><IncrementalMfd floats="false" m="8.2"/>{geometry}</Source>'

    return f"<SubductionSourceSet>{build_source_xml('Near', 51)}{build_source_xml('Far', 55)}</SubductionSourceSet>"


QUAKEML = (
    '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
    "<eventParameters><event><origin><longitude><value>-122.7</value></longitude><latitude><value>47.15</value>"
    "</latitude><depth><value>52000</value></depth></origin><magnitude><mag><value>6.8</value></mag></magnitude>"
    "</event></eventParameters></q:quakeml>"
)
OPENQUAKE_CSV = (
    "seed,mag,rake,lon,lat,dep,trt,kind,mesh\n0,6.8,90,-122.4,47.5,8,Active Shallow Crust,PlanarSurface,"
    '"[[[[-122.7,-122.1,-122.7,-122.1]],[[47.58,47.58,47.45,47.45]],[[0,0,15,15]]]]"\n'
)
GRIDDED_NRML = (
    '<nrml><griddedRupture><magnitude>7</magnitude><rake>90</rake><hypocenter lon="-122.8" lat="45.27" depth="11"/>'
    "<griddedSurface><posList>"
    + " ".join(f"{v:.5f}" for down in range(4) for along in range(1, 6) for v in locate_point(along, down))
    + "</posList></griddedSurface></griddedRupture></nrml>"
)
SLIP_MODELS = [
    ("a.fsp", build_fsp_text()),
    ("b.fsp", build_fsp_text(is_centred=True)),
    ("c.fsp", build_fsp_text(segment_count=2)),
    ("FFM.geojson", build_ffm_text()),
]


def get_dimensions(rupture):
    summary = unwrap_rupture(rupture).surface_summary
    return [summary.length, summary.width, summary.top, summary.bottom]


@pytest.mark.parametrize(("name", "text"), SLIP_MODELS, ids=dict(SLIP_MODELS))
@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16"])
def test_slip_model_low_slip_edges_are_trimmed(name, text, saved):
    path = write_text_file(name, text.replace("\n", "\r\n"), saved)
    with logs_info("Trimmed 12 of 24 cells"):
        trimmed = sf.Rupture.read(path, "interface", 7.2)
    untrimmed, corners = (
        sf.Rupture.read(path, "interface", 7.2, trim=False),
        np.array([locate_point(0, 0), locate_point(1, 0)]),
    )
    assert get_dimensions(trimmed) == approx([40, 30, 2, 17], abs=0.15)
    assert get_dimensions(untrimmed) == approx([60, 40, 2, 22], abs=0.15)
    assert list(sf.distances(make_points(*corners.T[:2]), trimmed).rjb_km) == approx([10, 0], abs=0.1)


def test_truncated_or_oversized_slip_model_is_rejected():
    with raises_input_error("cut short"):
        sf.Rupture.read(write_text_file("a.fsp", build_fsp_text()[:-70].rpartition("\n")[0]), "interface")
    with raises_input_error("over 10,000 cells"):
        sf.Rupture.read(write_text_file("a.fsp", build_fsp_text() + "\n45 -123 0 0 2 1" * 10_001), "interface")


def test_nshm_source_crosses_antimeridian():
    with raises_input_error("Near, Far"):
        sf.Rupture.read(write_text_file("n.xml", build_nshm_text()))
    rupture = sf.Rupture.read("n.xml", fault="near")
    assert (rupture.magnitude, rupture.kind) == (8.2, "interface")
    assert get_dimensions(rupture)[0] == approx(GEOD.inv(179, 51, -179, 51)[2] / 1000, abs=0.01)
    assert list(sf.distances(make_points([179.5, -179.5], [51.3, 51.3]), rupture).rjb_km) == [0, 0]


def test_quakeml_openquake_csv_and_gridded_nrml_are_read():
    point = sf.Rupture.read(write_text_file("q.xml", QUAKEML), "slab")
    assert (point.magnitude, point.hypocentre) == (6.8, (-122.7, 47.15, 52))
    plane = sf.Rupture.read(write_text_file("r.csv", OPENQUAKE_CSV))
    assert plane.kind == "crustal"
    assert get_dimensions(plane) == approx([45.1, 20.9, 0, 15], abs=0.1)
    assert get_dimensions(sf.Rupture.read(write_text_file("g.xml", GRIDDED_NRML), "crustal")) == approx(
        [40, 30, 2, 17], abs=0.15
    )


def corrupt_text(text, rng):
    for _ in range(rng.randint(1, 3)):
        offset, length = rng.randrange(len(text) + 1), rng.choice([0, 1, 1, 3, 40, 4000])
        replacement = rng.choice(
            [
                "",
                "",
                "0",
                "-",
                "9e99",
                "nan",
                ",",
                '"',
                "\n",
                " ",
                "<",
                "[]",
                "null",
                "%",
                text[offset : offset + 60] * 2,
            ]
        )
        text = text[:offset] + replacement + text[offset + length :]
    return text


OTHER_RUPTURE_FILES = [("n.xml", "<SubductionSourceSet>" + build_nshm_text().partition("</Source>")[2])]
OTHER_RUPTURE_FILES += [("q.xml", QUAKEML), ("r.csv", OPENQUAKE_CSV), ("g.xml", GRIDDED_NRML)]


@pytest.mark.parametrize(
    ("name", "text"), SLIP_MODELS[1:] + OTHER_RUPTURE_FILES, ids=dict(SLIP_MODELS[1:] + OTHER_RUPTURE_FILES)
)
def test_corrupt_rupture_is_read_or_raises_input_error(name, text):
    success_count = 0
    for seed in range(120):
        try:
            success_count += (
                "nan"
                not in sf.Rupture.read(
                    write_text_file(name, corrupt_text(text, random.Random(seed))), "slab", 7
                ).describe()
            )
        except sf.InputError:
            continue
    assert 0 < success_count < 120


VS30_MAP_FILES = {
    "jshis.csv": "#\r\n# CODE, JCODE, AVS, ARV\r\n5339461132,15,180.5,1.9\r\n5339461133,0,0.0,0\r\n",
    "model.csv": "lon,lat,vs30,z1pt0,z2pt5\n139.767,35.681,300,250,1.5\n139.8,35.7,400,-999,2\n",
    "zones.geojson": '{"type": "Feature", "properties": {"nehrp": "D"}, "geometry": {"type": "Polygon", '
    '"coordinates": [[[139, 35], [140, 35], [140, 36], [139, 36], [139, 35]]]}}',
}
SITE_FILES = {
    "mesh.csv": "mesh_code,n\n53394611,1\n5339461132,2\n533946,3\n",
    "dms.csv": "緯度,経度\n３５度４１分３０秒,139°45′00″E\n35.41.30,139 45 0\n",
    "shapes.csv": 'where,pair\nPOINT (139 35),"(35.1, 139.2)"\n"{""type"":""Point"",""coordinates"":[139,35]}",x\n',
}


@pytest.mark.parametrize("name", [*VS30_MAP_FILES, *SITE_FILES])
def test_corrupt_map_or_table_is_read_or_raises_input_error(name):
    site, rupture, success_count = make_points(139.7671, 35.6812), sf.Rupture.sample("tokyo-m7.3"), 0
    for seed in range(120):
        Path(name).write_text(corrupt_text({**VS30_MAP_FILES, **SITE_FILES}[name], random.Random(seed)), "utf-8")
        try:
            success_count += (
                len(
                    sf.shake(site, rupture, "zhao06", "PGA", vs30_map=name)
                    if name in VS30_MAP_FILES
                    else sf.read_sites(name)
                )
                > 0
            )
        except sf.InputError:
            continue
    assert 0 < success_count < 120
