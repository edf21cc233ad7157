"""Run programs in a real QGIS, with the plugin installed from its ZIP into a clean profile."""

import importlib
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from helpers import ROOT
from mirror import UNREACHABLE_URL

_PYTEST_PACKAGES = ("pytest", "_pytest", "pluggy", "iniconfig", "packaging", "pygments", "py")


def _build_path_variables(prefix):
    """Return the path environment variables for the QGIS installed under `prefix`."""
    share_directory = prefix / "share"
    paths = {
        "PATH": f"{prefix / 'bin'}:/usr/bin:/bin",
        "QGIS_PREFIX_PATH": str(prefix),
        "PYTHONPATH": f"{share_directory / 'qgis/python'}:{share_directory / 'qgis/python/plugins'}",
    }
    conda_paths = {
        "PROJ_DATA": share_directory / "proj",
        "GDAL_DATA": share_directory / "gdal",
        "GDAL_DRIVER_PATH": prefix / "lib/gdalplugins",
    }
    return {**paths, **{name: str(path) for name, path in conda_paths.items() if prefix != Path("/usr")}}


def has_qgis(prefix):
    """Return True if the Python under `prefix` can import QGIS."""
    python = prefix / "bin/python3"
    if not python.exists():
        return False
    return (
        subprocess.run(
            [python, "-c", "import qgis.core"], capture_output=True, env=_build_path_variables(prefix)
        ).returncode
        == 0
    )


class QgisRunner:
    """A QGIS with a temporary profile. `prefix` is /usr for the system's QGIS, or a conda environment."""

    def __init__(self, prefix):
        self.prefix, self.python = prefix, prefix / "bin/python3"
        self.directory = Path(tempfile.mkdtemp(prefix="shakefield-"))
        subprocess.run([sys.executable, ROOT / "scripts/build_zip.py", self.directory / "plugin.zip"], check=True)
        self.plugin_directory = self.directory / "home/.local/share/QGIS/QGIS3/profiles/default/python/plugins"
        zipfile.ZipFile(self.directory / "plugin.zip").extractall(self.plugin_directory)
        (self.directory / "runtime").mkdir(0o700)
        self.qgis_process_executable = (
            "qgis_process.bin" if (prefix / "bin/qgis_process.bin").exists() else "qgis_process"
        )
        self.run_qgis_process("plugins", "enable", "shakefield")

    def build_environment(self):
        """Return the environment for QGIS, which inherits nothing from the tests' Python environment."""
        paths = _build_path_variables(self.prefix)
        return {
            **paths,
            "HOME": str(self.directory / "home"),
            "LANG": "C.UTF-8",
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(self.directory / "runtime"),
            "PYTHONPATH": f"{self.directory / 'pytest'}:{self.plugin_directory}:{paths['PYTHONPATH']}",
            "SHAKEFIELD_MIRROR": UNREACHABLE_URL,
            "SHAKEFIELD_CACHE": str(self.directory / "cache"),
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            **{name: value for name, value in os.environ.items() if name.startswith(("OPENBLAS_", "XDG_STATE"))},
        }

    def run(self, *arguments, cwd=None):
        """Run the command `arguments`, assert that it succeeds, and return its output."""
        output_options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        completed = subprocess.run(
            list(map(str, arguments)),
            cwd=cwd or self.directory,
            env=self.build_environment(),
            timeout=900,
            **output_options,
        )
        assert completed.returncode == 0, completed.stdout
        return completed.stdout

    def run_qgis_process(self, *arguments, cwd=None):
        """Run qgis_process with `arguments`, and return its output."""
        return self.run(self.qgis_process_executable, *arguments, cwd=cwd)

    def run_pytest(self, name, *arguments):
        """Run one file of tests/in_qgis with QGIS's Python."""
        if not (self.directory / "in_qgis").exists():
            self._copy_tests()
        options = (
            "-q",
            "--tb=short",
            "--durations=0",
            "--durations-min=1",
            "-k",
            os.environ.get("QGIS_TEST_FILTER", ""),
        )
        return self.run(self.python, "-m", "pytest", *options, f"in_qgis/{name}.py", *arguments)

    def _copy_tests(self):
        """Copy the tests, their data and pytest itself, which is pure Python and so runs in QGIS's interpreter."""
        (self.directory / "pytest").mkdir(exist_ok=True)
        for name in _PYTEST_PACKAGES:
            source = Path(importlib.import_module(name).__file__)
            if source.name == "__init__.py":
                shutil.copytree(source.parent, self.directory / "pytest" / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, self.directory / "pytest")
        shutil.copy(ROOT / "tests" / "mirror.py", self.directory / "pytest")
        for name in ("data", "in_qgis"):
            shutil.copytree(ROOT / "tests" / name, self.directory / name, dirs_exist_ok=True)

    def install_matplotlib(self):
        """Install matplotlib for a QGIS that lacks it, without replacing its NumPy."""
        packages = ("matplotlib", "contourpy", "cycler", "fonttools", "kiwisolver", "pillow", "pyparsing")
        target = ("--no-deps", "--target", self.directory / "pytest")
        subprocess.run([self.python, "-m", "pip", "install", "-q", *target, *packages], check=True)

    def cleanup(self):
        """Delete the temporary directory."""
        shutil.rmtree(self.directory)
