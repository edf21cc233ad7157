"""Scenario earthquake ground motion at your sites.

The names in ``__all__`` are the public API; every submodule is private. Each name is imported on first
use, which keeps the import fast and lets QGIS, which may lack geopandas, load this package.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import InputError, ShakefieldWarning
from .version import __version__

if TYPE_CHECKING:
    from .api.boreholes import borehole_vs30
    from .api.curves import curves
    from .api.distances import distances
    from .api.fragility import Fragility
    from .api.ground import fetch_ground
    from .api.predict import predict
    from .api.random_effects import random_effects
    from .api.raster import shake_raster
    from .api.residuals import residuals
    from .api.rupture import Rupture
    from .api.scenario import scenario
    from .api.shake import shake
    from .api.simulate import simulate
    from .api.site_files import read_sites, write_sites
    from .api.spectra import spectra
    from .api.strongest import strongest

# The module that defines each lazily imported public name.
_MODULE_BY_NAME = {
    "Fragility": ".api.fragility",
    "Rupture": ".api.rupture",
    "borehole_vs30": ".api.boreholes",
    "curves": ".api.curves",
    "distances": ".api.distances",
    "fetch_ground": ".api.ground",
    "predict": ".api.predict",
    "random_effects": ".api.random_effects",
    "read_sites": ".api.site_files",
    "residuals": ".api.residuals",
    "scenario": ".api.scenario",
    "shake": ".api.shake",
    "shake_raster": ".api.raster",
    "simulate": ".api.simulate",
    "spectra": ".api.spectra",
    "strongest": ".api.strongest",
    "write_sites": ".api.site_files",
}

__all__ = [
    "Fragility",
    "InputError",
    "Rupture",
    "ShakefieldWarning",
    "__version__",
    "borehole_vs30",
    "curves",
    "distances",
    "fetch_ground",
    "predict",
    "random_effects",
    "read_sites",
    "residuals",
    "scenario",
    "shake",
    "shake_raster",
    "simulate",
    "spectra",
    "strongest",
    "write_sites",
]


def __getattr__(name: str) -> object:
    if name not in _MODULE_BY_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_BY_NAME[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
