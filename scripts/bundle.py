"""Bundle the plugin's pure-Python dependencies under a private package.

QGIS plugins share one interpreter, so a library on ``sys.path`` could replace another plugin's version. The source
imports these libraries by their usual names, and the ZIP's copy of each file imports them from `BUNDLE_PACKAGE`.
"""

import ast
import hashlib
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

ROOT = Path(__file__).resolve().parents[1]
REQUIREMENTS = Path(__file__).with_name("bundled-requirements.txt")
BUNDLE_PACKAGE = PurePosixPath("shakefield/_bundled")  # relative to the plugin's directory

# Command-line entry points, and modules that patch or import libraries that the plugin must not load.
_EXCLUDED_PATTERNS = (
    "__main__.py",
    "charset_normalizer/cli/*",
    "defusedxml/xmlrpc.py",
    "defusedxml/lxml.py",
    "pytest_plugin.py",
)
_LICENCE_PREFIXES = ("LICENSE", "LICENCE", "AUTHORS")
# By file, a line and its replacement. Loading lxml crashes QGIS on Windows (qgis/QGIS#58205).
_PATCHES = {"openpyxl/xml/__init__.py": ("LXML = lxml_available() and lxml_env_set()", "LXML = False")}


def download_wheels() -> list[Path]:
    """Return the wheels that `REQUIREMENTS` pins, downloading them into ``build/`` on first use."""
    cache_directory = ROOT / "build" / f"wheels-{hashlib.sha256(REQUIREMENTS.read_bytes()).hexdigest()[:12]}"
    if not cache_directory.exists():
        cache_directory.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache_directory.parent) as download_directory:
            command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
            command += ["--platform=any", "--implementation=py", "--python-version=3.11"]
            subprocess.run([*command, "-r", REQUIREMENTS, "--dest", Path(download_directory, "wheels")], check=True)
            try:
                Path(download_directory, "wheels").rename(cache_directory)
            except OSError:
                if not cache_directory.exists():  # otherwise a concurrent build has filled it
                    raise
    return sorted(cache_directory.glob("*.whl"))


def get_library_name(wheel: Path) -> str:
    """Return the name under which the library in `wheel` is imported."""
    return wheel.name.partition("-")[0]


def iter_bundled_files(wheel: Path) -> Iterator[tuple[PurePosixPath, bytes]]:
    """Yield the path in the plugin and the content of each module and licence file of `wheel`."""
    with zipfile.ZipFile(wheel) as archive:
        for name in archive.namelist():
            path = PurePosixPath(name)
            if path.name.startswith(_LICENCE_PREFIXES):
                yield BUNDLE_PACKAGE / get_library_name(wheel) / f"{path.name}.txt", archive.read(name)
            elif path.suffix == ".py" and not any(map(path.match, _EXCLUDED_PATTERNS)):
                yield BUNDLE_PACKAGE / path, _apply_patch(name, archive.read(name))


def _apply_patch(name: str, source: bytes) -> bytes:
    """Return `source` with the replacement that `_PATCHES` has for the file `name`, if any."""
    if name not in _PATCHES:
        return source
    original, replacement = (text.encode() for text in _PATCHES[name])
    if original not in source:
        raise ValueError(f"The patch of {name} no longer applies: {original!r} was not found.")
    return source.replace(original, replacement)


def rewrite_imports(source: bytes, path: PurePosixPath, libraries: Collection[str]) -> bytes:
    """Return the module `source` with each import of `libraries` made relative to `BUNDLE_PACKAGE`.

    `path` is the module's path in the plugin. Line numbers do not change, so tracebacks match the repository.
    """
    prefix = _build_relative_prefix(path)
    lines = source.splitlines(keepends=True)
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    for node in sorted(imports, key=lambda node: (node.lineno, node.col_offset), reverse=True):
        replacement = _rewrite_statement(node, prefix, libraries)
        if replacement is None:
            continue
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        line = lines[first][: node.col_offset] + replacement.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line] + [b"\n"] * (last - first)
    return b"".join(lines)


def _build_relative_prefix(path: PurePosixPath) -> str:
    """Return the relative name of `BUNDLE_PACKAGE` from the module at `path`, such as ``.._bundled``."""
    ancestor = next(parent for parent in path.parents if BUNDLE_PACKAGE.is_relative_to(parent))
    level = len(path.parts) - len(ancestor.parts)
    return "." * level + ".".join(BUNDLE_PACKAGE.relative_to(ancestor).parts)


def _rewrite_statement(node: ast.Import | ast.ImportFrom, prefix: str, libraries: Collection[str]) -> str | None:
    """Return the statements that replace the import `node`, or None if it imports none of `libraries`."""

    def is_bundled(module: str) -> bool:
        return module.partition(".")[0] in libraries

    def qualify_module(module: str) -> str:
        return prefix + ("." if module and not prefix.endswith(".") else "") + module

    if isinstance(node, ast.ImportFrom):
        if node.level or not is_bundled(node.module or ""):
            return None
        return f"from {qualify_module(node.module or '')} import {', '.join(map(ast.unparse, node.names))}"
    if not any(is_bundled(alias.name) for alias in node.names):
        return None
    statements = []
    for alias in node.names:
        package, _, module = alias.name.rpartition(".")
        if not is_bundled(alias.name):
            statements.append(f"import {ast.unparse(alias)}")
        elif alias.asname or not package:
            statements.append(f"from {qualify_module(package)} import {module} as {alias.asname or module}")
        else:  # `import a.b` loads the submodule, and binds the top-level package
            library = alias.name.partition(".")[0]
            statements.append(f"from {qualify_module(package)} import {module} as {library}")
            statements.append(f"from {prefix} import {library}")
    return "; ".join(statements)
