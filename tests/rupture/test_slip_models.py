"""A slip model's surface follows the cells in its file. All models are synthetic, except `shared` ones."""

import numpy as np
import pytest
from assertions import logs_info
from brute_force import move_point
from helpers import emits_warning, make_points, raises_input_error, write_text_file
from numpy.testing import assert_allclose
from pytest import approx
from slip_models import Plane, compute_reference_rrup, format_ffm, format_fsp

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.diagnostics import capture_messages

PLANE = Plane(137, 36, 1, 20, 40, 5, 4, rows=4, columns=4)
LOCATIONS = [(137, 36), (-124, 46), (179.9, 51), (-72, -35)]
SITE = make_points(137.25, 36.05, vs30=[400])


def write_and_read(name, text, **options):
    return sf.Rupture.read(write_text_file(name, text), "crustal", 7, **options)


def iter_model_files(planes, decimals=4, **values):
    """Yield the file name, text and cell outlines of the model `planes`, as FSP and as FFM."""
    cells = np.concatenate([plane.compute_outlines(decimals) for plane in planes])
    rounded = cells.round(decimals)
    rounded[..., 0] = (rounded[..., 0] + 180) % 360 - 180
    yield "a.fsp", format_fsp(planes, decimals, **values), cells
    yield "FFM.geojson", format_ffm(rounded, **values), rounded


def sample_sites_near_cells(cells, rng, count=30):
    lon, lat, _ = cells.reshape(-1, 3)[rng.integers(4 * len(cells), size=count)].T
    return move_point(lon, lat, rng.uniform(0, 360, count), rng.exponential(5, count))


def assert_rrup_matches_cells(rupture, cells, tolerance_km=0.2):
    sites = sample_sites_near_cells(cells, np.random.default_rng(0))
    assert_allclose(
        sf.distances(make_points(*sites), rupture).rrup_km, compute_reference_rrup(cells, *sites), atol=tolerance_km
    )


def generate_next_plane(previous, rng):
    """Return a plane that continues `previous` after a step, a bend, a gap or an overlap, or down dip."""
    junction = rng.choice(["step", "bend", "gap", "below", "in line"])
    fraction = rng.uniform(-0.45, 0.45)
    start = {
        "step": (previous.columns, abs(fraction)),
        "gap": (previous.columns + fraction, 0),
        "below": (fraction, previous.rows),
    }
    lon, lat, top = previous.locate_point(*start.get(junction, (previous.columns, 0))).tolist()
    plane = previous._replace(lon=lon, lat=lat, top=top, columns=int(rng.integers(1, 5)))
    if junction == "bend":
        return plane._replace(strike=previous.strike + round(90 * fraction))
    if junction == "below":
        return plane._replace(dip=int(rng.choice([0, 15, 60])), rows=int(rng.integers(1, 4)))
    return plane


def generate_random_planes(seed):
    rng = np.random.default_rng(seed)
    dx, dz = (float(rng.choice([1, 3, 8, 20])) * rng.uniform(0.7, 1, 2)).round(2).tolist()
    strike_and_dip = int(rng.integers(360)), int(rng.choice([10, 30, 60, 88, 90]))
    planes = [
        Plane(*LOCATIONS[seed % 4], int(rng.integers(4)), *strike_and_dip, dx, dz, *rng.integers(1, 5, 2).tolist())
    ]
    for _ in range(rng.integers(1, 5)):
        planes.append(generate_next_plane(planes[-1], rng))
    return planes


@pytest.mark.parametrize("seed", range(24))
def test_distances_match_cells_before_and_after_saving(seed):
    for name, text, cells in iter_model_files(generate_random_planes(seed), decimals=[2, 3, 4][seed % 3]):
        with capture_messages():
            rupture = write_and_read(name, text)
            rupture.write("saved.geojson")
            reloaded = sf.Rupture.read("saved.geojson")
        assert_rrup_matches_cells(rupture, cells)
        assert_rrup_matches_cells(reloaded, cells)
        assert unwrap_rupture(reloaded).surface_summary == approx(unwrap_rupture(rupture).surface_summary)


def test_stepped_segments_are_not_merged():
    first = Plane(143.6, 39.6, 2, 190, 12, 60, 60, rows=2, columns=1)
    lon, lat, _ = first.locate_point(1, 0.35).tolist()
    for name, text, cells in iter_model_files([first, first._replace(lon=lon, lat=lat)]):
        with capture_messages():
            rupture = write_and_read(name, text)
        assert unwrap_rupture(rupture).surface_summary[:2] == approx([120, 120], abs=0.1)
        assert_rrup_matches_cells(rupture, cells)


@pytest.mark.parametrize("turn", [30, -30])
def test_planes_at_bend_are_separate_segments(turn):
    first = Plane(137, 36, 1, 20, 30, 4, 3.5, rows=6, columns=3)
    lon, lat, _ = first.locate_point(3, 0).tolist()
    for name, text, cells in iter_model_files([first, first._replace(lon=lon, lat=lat, strike=20 + turn)]):
        rupture_model = unwrap_rupture(rupture := write_and_read(name, text))
        assert len(rupture_model.segments) == 2
        assert rupture_model.surface_summary[:2] == approx([24, 21], abs=0.1)
        assert_rrup_matches_cells(rupture, cells)


@pytest.mark.parametrize("decimals", [3, 4])
def test_rounded_coordinates_give_one_segment(decimals):
    plane = PLANE._replace(rows=6, columns=9)
    for name, text in [
        ("a.fsp", format_fsp([plane], decimals)),
        ("FFM.geojson", format_ffm(plane.compute_outlines(9).round(decimals))),
    ]:
        assert len(unwrap_rupture(write_and_read(name, text)).segments) == 1


def build_rotated_cells(rows, columns, size, rotation):
    """Return a grid of single-cell planes, whose strikes are offset alternately by ±`rotation` degrees."""
    plane = PLANE._replace(dx=size, dz=size, dip=20, rows=1, columns=1)
    cells = []
    for row, column in np.ndindex(rows, columns):
        lon, lat, top = plane.locate_point(column, row).tolist()
        cells.append(plane._replace(lon=lon, lat=lat, top=top, strike=20 + rotation * (-1) ** (row + column)))
    return cells


def test_nearly_adjacent_cells_have_size_of_whole_plane():
    rupture = write_and_read("a.fsp", format_fsp(build_rotated_cells(4, 5, size=10, rotation=4)))
    assert len(unwrap_rupture(rupture).segments) == 20
    assert unwrap_rupture(rupture).surface_summary[:2] == approx([50, 40], abs=0.1)


@pytest.mark.slow
def test_cells_are_merged_only_above_vertex_limit():
    disjoint_cells = PLANE._replace(dx=2, dz=2, dip=20, rows=50, columns=51).compute_outlines(5)
    disjoint_cells[::2, :, 2] += 0.45
    with capture_messages():
        write_and_read("FFM.geojson", format_ffm(disjoint_cells[:2050])).write("saved.geojson")
        assert len(unwrap_rupture(sf.Rupture.read("saved.geojson")).segments) == 2050
    with emits_warning("moved the surface by up to about 0.8 km"):
        assert_rrup_matches_cells(
            write_and_read("FFM.geojson", format_ffm(disjoint_cells)), disjoint_cells, tolerance_km=0.8
        )


def test_reading_and_distances_can_be_cancelled():
    rupture = write_and_read("a.fsp", format_fsp([PLANE]))
    with enable_cancellation(lambda: True):
        with pytest.raises(Cancelled):
            sf.Rupture.read("a.fsp", "crustal")
        with pytest.raises(Cancelled):
            sf.distances(SITE, rupture)


def test_cell_size_is_inferred_from_segment_dimensions():
    lon, lat, _ = PLANE.locate_point(4, 0).tolist()
    for rows, columns in [(1, 1), (2, 3)]:
        planes = [PLANE, Plane(lon, lat, 1, 40, 60, 9, 7, rows, columns)]
        assert_rrup_matches_cells(
            write_and_read("a.fsp", format_fsp(planes, has_segment_cell_sizes=False)),
            np.concatenate([p.compute_outlines(4) for p in planes]),
        )


def test_per_cell_strike_and_dip_are_used():
    planes = build_rotated_cells(2, 3, size=10, rotation=10)
    lines = ["% Mech : STRK = 20 DIP = 45 Dx = 10 Dz = 10", "% given for top-center", "% LAT LON Z SLIP STRIKE DIP"]
    for plane in planes:
        lon, lat, depth = plane.compute_top_centres(4)[0]
        lines.append(f"{lat} {lon} {depth} 1 {plane.strike} {plane.dip}")
    assert_rrup_matches_cells(
        write_and_read("a.fsp", "\n".join(lines)), np.concatenate([plane.compute_outlines(4) for plane in planes])
    )


def test_negative_slip_is_treated_as_zero():
    slip = np.full((4, 4), 1.5)
    slip[1, 1], slip[:, 3] = -0.52, -0.1
    for name, text, cells in iter_model_files([PLANE], slip=slip.ravel().tolist()):
        with logs_info("Trimmed 4 of 16 cells .* 0% of its slip"):
            assert_rrup_matches_cells(write_and_read(name, text), cells[np.arange(16) % 4 < 3])
        assert_rrup_matches_cells(write_and_read(name, text, trim=False), cells)
    with raises_input_error("No cell of the slip model slips"):
        write_and_read("a.fsp", format_fsp([PLANE], slip=[-1] * 16))


@pytest.mark.parametrize("code", ["NaN", 999, -99])
def test_no_data_slip_is_treated_as_zero(code):
    with emits_warning("missing for 1 of 16 cells"):
        assert_rrup_matches_cells(
            write_and_read("a.fsp", format_fsp([PLANE], slip=[code] + [1] * 15)), PLANE.compute_outlines(4)
        )


def test_shallow_ffm_depths_are_read_as_metres():
    cells = PLANE._replace(top=0, dx=1, dz=0.25).compute_outlines(5)
    with capture_messages():
        assert_rrup_matches_cells(write_and_read("FFM.geojson", format_ffm(cells)), cells)


def test_cells_above_sea_level_are_dropped():
    plane = PLANE._replace(top=-4, dip=90, columns=8)
    with logs_info("Left out 8 of 32 cells"):
        assert_rrup_matches_cells(write_and_read("a.fsp", format_fsp([plane])), plane.compute_outlines(4)[8:])


def test_cells_beyond_declared_count_are_kept():
    with logs_info("more cells in a segment than Nsbfs"):
        assert_rrup_matches_cells(
            write_and_read("a.fsp", format_fsp([PLANE]).replace("Nsbfs = 16", "Nsbfs = 12")), PLANE.compute_outlines(4)
        )


@pytest.mark.parametrize(("written", "rake"), [(-99, None), ("-99.0", None), (999, None), (-99.5, -99.5), (99, 99)])
def test_only_no_data_codes_give_unknown_rake(written, rake):
    assert write_and_read("a.fsp", format_fsp([PLANE], rake=written)).rake == rake


def test_minus_99_is_valid_strike_and_longitude():
    plane = PLANE._replace(lon=-99.1, lat=17, strike=-99)
    text = format_fsp([plane]).replace("% Size", "% Loc : LAT = 17 LON = -99.0 DEP = 5\n% Size")
    assert write_and_read("a.fsp", text).hypocentre == (-99, 17, 5)
    assert_rrup_matches_cells(write_and_read("a.fsp", text), plane.compute_outlines(4))


def test_default_rake_is_slip_weighted_mean():
    slip, rakes = [3, 1, -2, 5] * 4, [180, -90, 45, 999] * 4
    expected = approx(-180 + np.degrees(np.arctan(1 / 3)), abs=0.06)
    assert write_and_read("a.fsp", format_fsp([PLANE], slip=slip, rakes=rakes, rake=-99), trim=False).rake == expected
    assert (
        write_and_read("FFM.geojson", format_ffm(PLANE.compute_outlines(4), slip, rakes), trim=False).rake == expected
    )
    assert write_and_read("a.fsp", format_fsp([PLANE], slip=slip, rakes=rakes, rake=70), trim=False).rake == 70
    assert write_and_read("a.fsp", format_fsp([PLANE], rakes=[-99] * 16, rake=-99)).rake is None


@pytest.mark.parametrize(
    ("name", "strike", "dip", "dx", "dz", "given_at", "size"),
    [
        ("s2001GEIYOJ01SEKI.fsp", 180, 58.5, 3, 3, 0, (30, 21)),
        ("s2011TOHOKU01HAYE.fsp", 194.43, 10.21, 25, 20, 0, (625, 260)),
        ("usp000782n_us_3_p000782n.fsp", 227, 12, 14, 12, 0.5, (196, 216)),
    ],
)
def test_published_models_match_cells_and_size(shared, name, strike, dip, dx, dz, given_at, size):
    path = shared / "real" / "ruptures" / name
    lat, lon, depth = np.loadtxt(path, comments="%", usecols=(0, 1, 4)).T[:, :, None]
    plane = Plane(lon, lat, depth, strike, dip, dx, dz, 1, 1)
    cells = plane.locate_point(np.array([-0.5, 0.5, 0.5, -0.5]), np.array([0, 0, 1, 1]) - given_at)
    with capture_messages():
        rupture = sf.Rupture.read(path, "interface", trim=False)
    assert_rrup_matches_cells(rupture, cells)
    assert unwrap_rupture(rupture).surface_summary[:2] == approx(size, rel=0.02)
