"""The QGIS plugin's entry point. The library is the ``shakefield`` directory next to this file."""

from __future__ import annotations

import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin.main import ShakefieldPlugin

_MIN_PYTHON_VERSION = (3, 11)


def classFactory(iface: QgisInterface) -> ShakefieldPlugin:
    """Create the plugin for `iface`. QGIS calls this when it loads the plugin."""
    if sys.version_info[:2] < _MIN_PYTHON_VERSION:
        raise ImportError("Shakefield needs a QGIS with Python 3.11 or later, so please install a newer QGIS.")
    from .plugin.main import ShakefieldPlugin
    from .processing_algorithms.provider import ShakefieldProvider

    return ShakefieldPlugin(iface, ShakefieldProvider)


def _alias_library_package() -> None:
    """Make this package equivalent to the library.

    A clone's directory is named shakefield, so a script next to it imports this package under the library's name.
    The library's directory is therefore put first in ``__path__``, and its ``__init__`` is executed here.
    """
    library_directory = Path(__file__).with_name("shakefield")
    __path__.insert(0, str(library_directory))
    SourceFileLoader(__name__, str(library_directory / "__init__.py")).exec_module(sys.modules[__name__])


if sys.version_info[:2] >= _MIN_PYTHON_VERSION:
    _alias_library_package()
