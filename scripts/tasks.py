"""Cross-platform development tasks: ``python scripts/tasks.py NAME``, with a name from `TASKS`.

The first run creates a virtual environment in ``.venv``. The Makefile calls this script.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_TYPE_CHECKED_PATHS = ("__init__.py", "plugin", "processing_algorithms", "shakefield", "scripts", "benchmarks")


def _run_command(*command: object, working_directory: Path | str = ROOT) -> None:
    exit_code = subprocess.call([str(argument) for argument in command], cwd=working_directory)
    if exit_code:
        sys.exit(exit_code)


def install_environment(with_dev_dependencies: bool = False) -> None:
    """Create the virtual environment, or update it if pyproject.toml has changed."""
    stamp_file = ROOT / ".venv" / ("dev-ready" if with_dev_dependencies else "ready")
    if stamp_file.exists() and stamp_file.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime:
        return
    if not PYTHON.exists():
        _run_command(sys.executable, "-m", "venv", ".venv")
    _run_command(PYTHON, "-m", "pip", "install", "--quiet", "-e", ".[dev]" if with_dev_dependencies else ".")
    stamp_file.touch()


def run_demo() -> None:
    """Run scripts/demo.py in the virtual environment."""
    install_environment()
    _run_command(PYTHON, "scripts/demo.py")


def _run_pytest(marker_expression: str) -> None:
    install_environment(with_dev_dependencies=True)
    _run_command(PYTHON, "-m", "pytest", "--numprocesses=auto", "--dist=worksteal", "-m", marker_expression)


def run_quick_tests() -> None:
    """Run the core's tests, one report and one QGIS smoke test."""
    _run_pytest("not slow")


def run_slow_tests() -> None:
    """Run the tests that are marked slow."""
    _run_pytest("slow")


def _write_qt6_stubs(directory: Path) -> None:
    """Write stubs that alias qgis.PyQt to PyQt6, as QGIS 4 does, so that mypy reports APIs that Qt 6 removed."""
    modules = {name: f"from PyQt6.{name} import *\n" for name in ("QtCore", "QtGui", "QtWidgets", "QtXml")}
    modules["QtWidgets"] += "from PyQt6.QtGui import QAction as QAction\n"  # QGIS re-exports it from QtWidgets
    (directory / "qgis" / "PyQt").mkdir(parents=True)
    for name, text in {**modules, "__init__": "from typing import Any\nsip: Any\n"}.items():
        (directory / "qgis" / "PyQt" / f"{name}.pyi").write_text(text)


def run_linters() -> None:
    """Run ruff's linter and format check, and mypy."""
    install_environment(with_dev_dependencies=True)
    _run_command(PYTHON, "-m", "ruff", "check", ".")
    _run_command(PYTHON, "-m", "ruff", "format", "--check", ".")
    # The repository's root is a package to QGIS, so mypy checks a copy of it named `root`.
    with tempfile.TemporaryDirectory() as temporary_directory:
        shutil.copytree(
            ROOT, Path(temporary_directory, "root"), ignore=shutil.ignore_patterns(".*", "build", "dist", "tests")
        )
        _write_qt6_stubs(Path(temporary_directory))
        mypy_options = ("--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache")
        _run_command(
            PYTHON,
            "-m",
            "mypy",
            *mypy_options,
            *(f"root/{name}" for name in _TYPE_CHECKED_PATHS),
            working_directory=temporary_directory,
        )


def build_zip() -> None:
    """Build the plugin's ZIP in ``dist``."""
    _run_command(sys.executable, "scripts/build_zip.py")


TASKS = {
    "install": install_environment,
    "demo": run_demo,
    "test": run_quick_tests,
    "test-all": run_slow_tests,
    "lint": run_linters,
    "zip": build_zip,
}

if __name__ == "__main__":
    if not sys.argv[1:] or not set(sys.argv[1:]) <= set(TASKS):
        sys.exit(f"Name one or more tasks: {', '.join(TASKS)}.")
    for task in sys.argv[1:]:
        TASKS[task]()
