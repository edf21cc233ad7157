"""The bundled libraries load in QGIS's Python without touching the versions that other plugins see."""

import subprocess
import sys

LOAD_BUNDLE = """
import importlib, pkgutil, sys
path_before = list(sys.path)
import shakefield.shakefield._bundled as bundled
for module in pkgutil.walk_packages(bundled.__path__, bundled.__name__ + "."):
    importlib.import_module(module.name)
libraries = {module.name for module in pkgutil.iter_modules(bundled.__path__)}
assert "openpyxl" in libraries, libraries
assert sys.path == path_before
print(*sorted((libraries | {"lxml"}) & sys.modules.keys()))
"""


def test_bundled_libraries_leak_no_name_into_sys_modules():
    leaked_names = subprocess.check_output([sys.executable, "-c", LOAD_BUNDLE], text=True).split()
    assert leaked_names == []
