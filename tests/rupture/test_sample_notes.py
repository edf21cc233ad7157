"""An unmodified sample has a note that compares its map with the official one; other ruptures do not."""

import geopandas as gpd
import pytest
from helpers import make_points
from pytest import approx

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture
from shakefield.i18n import use_language
from shakefield.rupture.samples import SAMPLES, get_sample_note

EXPECTED_NOTE_FRAGMENTS = {
    "cascadia-usgs-m9.1": "half",
    "cascadia-usgs-m9.3": "377",
    "cascadia-m9": "use the M9.3",
    "nankai-m9": "five cases",
    "tokyo-m7.3": "13%",
}


def get_note(rupture):
    return get_sample_note(unwrap_rupture(rupture))


@pytest.mark.parametrize("name", SAMPLES)
def test_sample_note_survives_round_trip(name):
    sample = sf.Rupture.sample(name)
    sample.write("saved.geojson")
    reloaded_note = get_note(sf.Rupture.read("saved.geojson"))
    assert reloaded_note == get_note(sample)
    assert (
        EXPECTED_NOTE_FRAGMENTS[name] in str(reloaded_note)
        if name in EXPECTED_NOTE_FRAGMENTS
        else reloaded_note is None
    )


def test_sample_note_survives_reprojection():
    sf.Rupture.sample("tokyo-m7.3").write("saved.gpkg")
    gpd.read_file("saved.gpkg").to_crs(6677).to_file("projected.gpkg")
    assert "13%" in str(get_note(sf.Rupture.read("projected.gpkg")))


def test_edited_sample_has_no_note():
    sf.Rupture.sample("tokyo-m7.3").write("saved.gpkg")
    assert get_note(sf.Rupture.read("saved.gpkg", magnitude=7.0)) is None
    layer = gpd.read_file("saved.gpkg")
    layer.set_geometry(layer.geometry.translate(0.01, 0)).to_file("moved.gpkg")
    assert get_note(sf.Rupture.read("moved.gpkg")) is None


@pytest.mark.parametrize("name", EXPECTED_NOTE_FRAGMENTS)
def test_note_states_compared_gmms_and_percentile(name):
    message = get_note(sf.Rupture.sample(name))
    assert "recommended relations" in str(message)
    assert "middle estimate" in str(message)
    with use_language("ja"):
        assert "中央値" in message.translate()


def test_portland_pga_matches_notes():
    """USGS's current figure is reported as 0.24 g."""
    portland = make_points(-122.68, 45.52)
    for name, expected in {"cascadia-usgs-m9.1": 0.12, "cascadia-usgs-m9.3": 0.24}.items():
        result = sf.shake(portland, sf.Rupture.sample(name), "recommended", vs30=400)
        assert result["pga_g"][0] == approx(expected, rel=0.2)
