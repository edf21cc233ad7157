"""The rewriting of imports that moves bundled libraries under a private package."""

from pathlib import PurePosixPath

import pytest
from helpers import import_script

bundle = import_script("bundle")


@pytest.mark.parametrize(
    ("path", "source", "expected"),
    [
        ("shakefield/a.py", "import lib", "from ._bundled import lib as lib"),
        ("shakefield/b/a.py", "import os, lib as x", "import os; from .._bundled import lib as x"),
        ("plugin/b/a.py", "from lib.m import f as g  # why", "from ...shakefield._bundled.lib.m import f as g  # why"),
        ("shakefield/_bundled/lib/a.py", "import lib.m as m", "from ..lib import m as m"),
        ("shakefield/_bundled/lib/a.py", "import lib.m", "from ..lib import m as lib; from .. import lib"),
        ("shakefield/a.py", "from lib import (\n    f,\n)\nx = 'é'\n", "from ._bundled.lib import f\n\n\nx = 'é'\n"),
        ("shakefield/a.py", "import library\nfrom .lib import f", "import library\nfrom .lib import f"),
    ],
)
def test_imports_of_bundled_libraries_become_relative(path, source, expected):
    assert bundle.rewrite_imports(source.encode(), PurePosixPath(path), {"lib"}).decode() == expected


def test_every_bundled_library_ships_its_licence():
    for wheel in bundle.download_wheels():
        assert any(path.name.startswith("LICEN") for path, _ in bundle.iter_bundled_files(wheel)), wheel.name
