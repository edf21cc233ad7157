"""The plugin's ZIP, and the package installed outside the checkout."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import CITIES_PATH, ROOT

import shakefield as sf

pytestmark = pytest.mark.slow


def run_process(*command, **options):
    """Return the output of `command`, run without PYTHONPATH so that the checkout cannot shadow an installed copy."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.check_output([str(argument) for argument in command], text=True, env=environment, **options)


def list_data_files():
    """Return the paths of the library's data files: coefficients, basemap, report assets and translations."""
    files = [file for file in (ROOT / "shakefield").rglob("*") if file.is_file()]
    return {file.relative_to(ROOT).as_posix() for file in files if file.suffix not in (".py", ".pyc", ".typed")}


def test_cli_import_does_not_load_heavy_libraries():
    loaded = run_process(sys.executable, "-c", "import sys, shakefield.cli; print(*sys.modules)").split()
    assert not {"numpy", "pandas", "matplotlib"} & set(loaded)
    assert all(getattr(sf, name) for name in sf.__all__)


def test_zip_meets_plugin_repository_rules():
    run_process(sys.executable, ROOT / "scripts/build_zip.py", "plugin.zip")
    with zipfile.ZipFile("plugin.zip") as archive:
        archive.extractall()
        names = [Path(name) for name in archive.namelist()]
    assert {name.parts[0] for name in names} == {"shakefield"}
    assert Path("plugin.zip").stat().st_size < 25e6
    text_suffixes = {"", ".py", ".txt", ".md", ".csv", ".svg", ".html", ".css", ".js", ".model3", ".po"}
    assert {name.suffix for name in names} == {*text_suffixes, ".npz", ".mo"}  # the basemap and catalogs hold no code
    assert list_data_files() <= {name.relative_to("shakefield").as_posix() for name in names}
    assert Path("shakefield/LICENSE").exists()
    assert Path("shakefield/__init__.py").exists()
    parser = configparser.ConfigParser()
    parser.read("shakefield/metadata.txt")
    metadata = dict(parser["general"])  # fails on a bare percent sign
    assert all(metadata[key] for key in ("name", "description", "about", "author", "email", "repository", "tracker"))
    assert (metadata["qgisminimumversion"], metadata["qgismaximumversion"]) == ("3.22", "4.99")
    assert (metadata["version"], metadata["hasprocessingprovider"]) == (sf.__version__, "yes")
    assert "supportsqt6" not in metadata
    assert Path("shakefield", metadata["icon"]).exists()
    run_process(sys.executable, "-m", "bandit", "-q", "-r", "shakefield")
    assert not json.loads(run_process(sys.executable, "-m", "detect_secrets", "scan", "--all-files", "shakefield"))[
        "results"
    ]


def test_predict_and_rupture_work_from_zip():
    run_process(sys.executable, ROOT / "scripts/build_zip.py", "plugin.zip")
    shutil.unpack_archive("plugin.zip")
    script = (
        "import shakefield as sf, shakefield.api.predict as home; print(home.__file__);"
        "sf.Rupture.sample('kobe-m6.9').write('kobe.geojson'); print(sf.Rupture.read('kobe.geojson').magnitude);"
        "print(sf.predict('sea99', 'PGA', kind='crustal', magnitude=6.5, rjb=0, vs30='rock').median)"
    )
    module_path, magnitude, median = run_process(sys.executable, "-c", script).split()
    assert Path(module_path) == Path("shakefield/shakefield/api/predict.py").resolve()
    assert (float(magnitude), float(median)) == pytest.approx((6.9, 0.3215), abs=1e-4)  # Spudich et al., Table 3


@pytest.fixture(scope="module")
def install_directory(tmp_path_factory):
    """A directory with a new virtual environment and a git repository of the working tree."""
    directory = tmp_path_factory.mktemp("elsewhere")
    shutil.copytree(ROOT, directory / "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__"))
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for arguments in (("init", "-q"), ("add", "."), (*identity, "commit", "-qm", "test")):
        run_process("git", *arguments, cwd=directory / "source")
    run_process(sys.executable, "-m", "venv", directory / "env")
    return directory


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_package_installs_and_runs_outside_checkout(install_directory, origin):
    requirement, bin_directory = f"git+{(install_directory / 'source').as_uri()}", install_directory / "env" / "bin"
    if origin == "wheel":
        run_process(sys.executable, "-m", "build", "--wheel", "-o", ".", install_directory / "source")
        requirement = next(Path().glob("*.whl"))
        names = zipfile.ZipFile(requirement).namelist()
        assert {name.split("/")[0].split("-")[0] for name in names} == {"shakefield"}
        assert list_data_files() <= set(names)
    run_process(bin_directory / "pip", "uninstall", "-qy", "shakefield")
    run_process(bin_directory / "pip", "install", "-q", "--no-compile", requirement)
    arguments = ("--rupture", "cascadia-m9", "--relation", "gregor02")
    assert "20 computed" in run_process(
        bin_directory / "shakefield", "sites", CITIES_PATH, *arguments, "-o", "out.gpkg"
    )
    assert "pga_g" in run_process(
        bin_directory / "shakefield", "raster", *arguments, "--vs30", 400, "--resolution", 0.1, "-o", "out.tif"
    )
    assert "Wrote" in run_process(
        bin_directory / "shakefield", "scenario", *arguments, "--vs30", 400, "-o", "report.html"
    )
