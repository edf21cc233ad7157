"""The error for an unreadable file names its type and gives an applicable remedy."""

import bz2
import gzip
import io
import lzma
import tarfile
from pathlib import Path

import pytest
from helpers import ROOT, raises_input_error, run_cli, write_grid, write_text_file

import shakefield as sf
from shakefield.tabular.readers import archives
from shakefield.tabular.readers.file_signatures import InputRole, validate_file_role

CASES = ROOT / "tests/data/cases"
SITES_CSV = b"name,lon,lat\nFir,-122.5,47.5\n"


@pytest.mark.parametrize(
    ("name", "called", "serves"),
    [
        ("shakemap_grid.xml", "ShakeMap's result.*rupture.json.*stationlist.json", []),
        ("shakemap_stationlist.xml", "station list", [InputRole.STATIONS]),
        ("rake_unknown.fsp", "slip model", [InputRole.RUPTURE]),
        ("usgs_fault_source.xml", "USGS", [InputRole.RUPTURE]),
        ("magnitude_in_metadata.json", "ShakeMap's rupture", [InputRole.RUPTURE]),
        ("jshis_mesh.csv", "surface-ground", [InputRole.SITES, InputRole.VS30_MAP]),
        ("knet_list.csv", "", list(InputRole)),
    ],
)
def test_known_file_is_accepted_only_in_its_roles(name, called, serves):
    for role in InputRole:
        if role in serves:
            validate_file_role(CASES / name, role)
        else:
            with raises_input_error(f"{name} is .*{called}"):
                validate_file_role(CASES / name, role)


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("s.7z", b"7z\xbc\xaf\x27\x1c\x00\x04", "an archive. Unpack"),
        ("s.rar", b"Rar!\x1a\x07\x01\x00", "an archive. Unpack"),
        ("s.csv", gzip.compress(SITES_CSV), "an archive. Unpack"),
        ("s.csv.gz", gzip.compress(SITES_CSV)[:-9], "Cannot unpack"),
        ("s.csv", b"PK\x03\x04\x14\x00", "End its name in .xlsx or .zip"),
        ("s.csv", b"\n<!DOCTYPE html>\n<html lang='en'><body>Sign in", "a web page"),
        ("s.csv", b'<?xml version="1.0"?><kml/>', "XML or JSON"),
        ("s.csv", bytes(range(256)) * 4, "not text"),
        ("s.pdf", b"%PDF-1.7\n\xe2\xe3", "a PDF"),
        ("s.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "old format"),
        ("s.txt", b"ncols 2\nnrows 1\nxllcorner 0\n", "a raster"),
        ("s.xml", b"<?xml version='1.0'?><!-- a <b> --><a:library xmlns:a='b'/>", "XML that begins with <library>"),
        ("s.json", b'{"schools": []}', "JSON, but not GeoJSON"),
        ("s.lst", SITES_CSV, "end its name in .csv"),
        ("s.gpkg", b"\0\1\2" * 50, "damaged"),
    ],
)
def test_error_names_file_type_without_encoding_hint(name, start, message):
    Path(name).write_bytes(start)
    for arguments in (f"distances {name} -o out.csv", f"residuals {name}"):
        error_output = " ".join(run_cli(f"{arguments} --rupture kobe-m6.9", 1).split())
        assert message in error_output
        assert "--encoding" not in error_output


def test_raster_is_rejected_as_sites():
    with raises_input_error("a raster.*For sites"):
        sf.read_sites(write_grid("g.tif", [[400]], -123, 48, 1))


@pytest.mark.parametrize("text", ["<name>,lon,lat\nA,1,2", "BZh,lon,lat\nA,1,2", "{id},lon,lat\nA,1,2"])
def test_table_resembling_a_signature_is_read(text):
    assert len(sf.read_sites(write_text_file("s.csv", text))) == 1


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_archives_are_opened(suffix, module):
    Path(f"s.csv.{suffix}").write_bytes(module.compress(SITES_CSV))
    with tarfile.open(f"s.tar.{suffix}", f"w:{suffix}") as archive:
        member, link = tarfile.TarInfo("../data/s.csv"), tarfile.TarInfo("other.csv")
        member.size, link.type, link.linkname = len(SITES_CSV), tarfile.SYMTYPE, "data/s.csv"
        archive.addfile(member, io.BytesIO(SITES_CSV))
        archive.addfile(link)
    for name in (f"s.csv.{suffix}", f"s.tar.{suffix}"):
        assert sf.read_sites(name).name.tolist() == ["Fir"]
    assert archives.extract_dataset(Path(f"s.tar.{suffix}"))[0].resolve().parent.parent.name.startswith("shakefield-")


def test_oversized_archive_is_rejected(monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10)
    Path("s.csv.gz").write_bytes(gzip.compress(SITES_CSV))
    with raises_input_error("which is the limit"):
        sf.read_sites("s.csv.gz")


def test_jshis_map_is_read_from_tar_archive():
    sites = sf.read_sites(write_text_file("s.csv", "lon,lat\n135.2,34.72\n"))
    result = sf.shake(sites, sf.Rupture.sample("kobe-m6.9"), "zhao06", vs30_map=CASES / "jshis_ground.tar.gz")
    assert result.vs30_ms.tolist() == [310]


@pytest.mark.parametrize("name", ["sites", "distances", "strongest", "spectra", "simulate", "scenario", "residuals"])
def test_commands_reject_file_without_rows(name):
    output = "out.html" if name in ("spectra", "scenario") else "out.csv"
    error_output = run_cli(f"{name} {CASES / 'header_only.csv'} --rupture kobe-m6.9 -o {output}", 1)
    assert f"header_only.csv has no {'stations' if name == 'residuals' else 'rows'}" in error_output
    assert not Path(output).exists()


def test_spectra_and_boreholes_reject_empty_results():
    write_text_file("s.csv", "name,lon,lat,vs30\nFir,,,400\n")
    assert "could be computed (no geometry)" in run_cli("spectra s.csv --rupture kobe-m6.9 -o out.html", 1)
    assert "has no rows" in run_cli(f"boreholes {write_text_file('b.csv', 'site_id,thickness,vs')}", 1)


def test_library_returns_empty_frame_for_file_without_rows():
    result = sf.shake(sf.read_sites(CASES / "header_only.csv"), sf.Rupture.sample("kobe-m6.9"), "zhao06")
    assert result.empty
    assert "pga_g" in result
