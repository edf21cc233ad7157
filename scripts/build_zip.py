"""Build the QGIS plugin's ZIP: ``python scripts/build_zip.py [PATH]``."""

from __future__ import annotations

import sys
import time
import zipfile
from pathlib import Path, PurePosixPath

import bundle

ROOT = Path(__file__).parents[1]
_INCLUDED_PATHS = (
    *("__init__.py", "metadata.txt", "LICENSE", "README.md", "CHANGELOG.md"),
    *("plugin", "processing_algorithms", "shakefield", "sample_data", "models"),
)
# These need packages that QGIS may lack, and the plugin never imports them.
_EXCLUDED_NAMES = {"__pycache__", "geopandas_io", "workflows", "api", "cli", "__main__.py", "py.typed"}
# `predict` and `Rupture` need only NumPy, so scripts inside QGIS may use them.
_ALWAYS_INCLUDED_FILES = {
    "shakefield/api/__init__.py",
    "shakefield/api/predict.py",
    "shakefield/api/rupture.py",
    "shakefield/geopandas_io/__init__.py",
    "shakefield/geopandas_io/readers/__init__.py",
    "shakefield/geopandas_io/readers/ruptures.py",
    "shakefield/geopandas_io/writers/__init__.py",
    "shakefield/geopandas_io/writers/ruptures.py",
}


def _is_shipped(path: Path) -> bool:
    """Return True if the file at `path`, relative to the repository, belongs in the ZIP."""
    if path.as_posix() in _ALWAYS_INCLUDED_FILES:
        return True
    return _EXCLUDED_NAMES.isdisjoint(path.parts) and not path.name.startswith(".")


def _read_project_files() -> dict[PurePosixPath, bytes]:
    """Return the content of each of the project's shipped files, by its path in the plugin."""
    files = [file for name in _INCLUDED_PATHS for file in (ROOT / name, *(ROOT / name).glob("**/*")) if file.is_file()]
    paths = [file.relative_to(ROOT) for file in files]
    return {PurePosixPath(path.as_posix()): (ROOT / path).read_bytes() for path in paths if _is_shipped(path)}


def build_zip(zip_path: Path) -> None:
    """Write the plugin and its bundled libraries to `zip_path`, under one top-level directory."""
    wheels = bundle.download_wheels()
    libraries = {bundle.get_library_name(wheel) for wheel in wheels}
    contents = _read_project_files()
    contents[bundle.BUNDLE_PACKAGE / "__init__.py"] = b'"""Third-party libraries, each under its own licence."""\n'
    contents[PurePosixPath(".bandit")] = f"[bandit]\nexclude = {bundle.BUNDLE_PACKAGE.name}\n".encode()
    for wheel in wheels:
        contents.update(bundle.iter_bundled_files(wheel))

    zip_path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(zip_path, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, content in sorted(contents.items()):
            if path.suffix == ".py":
                content = bundle.rewrite_imports(content, path, libraries)
            member = zipfile.ZipInfo(f"shakefield/{path}", time.localtime()[:6])
            member.external_attr = 0o100644 << 16  # a regular file that every user may read
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    output_path = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist" / "shakefield.zip"
    build_zip(output_path)
    print(f"Wrote {output_path}")
