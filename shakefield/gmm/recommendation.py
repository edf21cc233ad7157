"""Select the logic tree that ``recommended`` resolves to. The selection may change between releases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..diagnostics import warn
from ..messages import Message
from .models import mf13
from .registry import format_tectonic_type


class _Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def contains(self, lon: float, lat: float) -> bool:
        return self.west <= lon <= self.east and self.south <= lat <= self.north


_CASCADIA_BOUNDS = _Bounds(-131, 40, -117, 52)
# These exclude Korea, Taiwan and mainland Asia.
_JAPAN_BOUNDS = (
    _Bounds(123, 23, 132, 31),
    _Bounds(128.5, 30, 146, 34),
    _Bounds(130.2, 34, 146, 38),
    _Bounds(136, 38, 147, 42),
    _Bounds(139, 42, 150, 46),
    _Bounds(138, 23, 146, 30),
)


class Recommendation(NamedTuple):
    """The name of a GMM or logic tree, and a clause that gives the reason for choosing it."""

    name: str
    reason: Message


_PACIFIC = Recommendation(
    "japan-mix-pacific", Message("the hypocentre points to Japan's Pacific plate (`relation` overrides this)")
)
_PHILIPPINE_SEA = Recommendation(
    "japan-mix-philippine", Message("the hypocentre points to Japan's Philippine Sea plate (`relation` overrides this)")
)


def recommend_logic_tree(tectonic_type: str, hypocentre: Sequence[float] | None) -> Recommendation:
    """Return the logic tree for `tectonic_type` at `hypocentre`, which is (lon, lat, depth) or None."""
    global_tree_name = "nga-west2" if tectonic_type == "crustal" else "nga-sub"
    if hypocentre is None:
        return Recommendation(
            global_tree_name,
            Message("the earthquake is {kind}, and has no place", kind=format_tectonic_type(tectonic_type)),
        )
    lon, lat, depth = hypocentre
    if is_in_cascadia(lon, lat):
        return Recommendation("cascadia-2023-basins", Message("the earthquake is in Cascadia"))
    if _is_in_japan(lon, lat):
        return _recommend_for_japan(tectonic_type, lon, lat, depth)
    return Recommendation(
        global_tree_name,
        Message(
            "the earthquake is {kind}, and is in neither Cascadia nor Japan", kind=format_tectonic_type(tectonic_type)
        ),
    )


def is_in_cascadia(lon: float, lat: float) -> bool:
    """Return whether an epicentre is in the region of the Cascadia logic trees."""
    return _CASCADIA_BOUNDS.contains(lon, lat)


def _is_in_japan(lon: float, lat: float) -> bool:
    return any(bounds.contains(lon, lat) for bounds in _JAPAN_BOUNDS)


def select_volcanic_front(hypocentre: Sequence[float]) -> str | None:
    """Return the name of the volcanic front of the hypocentre's plate, or None outside Japan."""
    lon, lat, depth = hypocentre
    if not _is_in_japan(lon, lat):
        return None
    return "southwest" if _select_plate_tree(lon, lat, depth) is _PHILIPPINE_SEA else "northeast"


def _recommend_for_japan(tectonic_type: str, lon: float, lat: float, depth: float) -> Recommendation:
    generic_tree = Recommendation("japan-mix", Message("the earthquake is in Japan"))
    if not mf13.depends_on_plate(tectonic_type, depth):
        return generic_tree
    plate_tree = _select_plate_tree(lon, lat, depth)
    if plate_tree is None:
        warn(
            "The result depends on which plate this earthquake is in, and none was assumed. Set `relation` to "
            "japan-mix-pacific or japan-mix-philippine."
        )
    return plate_tree or generic_tree


def _select_plate_tree(lon: float, lat: float, depth: float) -> Recommendation | None:
    """Return the logic tree for the hypocentre's plate, or None under Kanto, where the two slabs overlap.

                     137°E              139°E      142°E
                       Pacific
    36.5°N ------------+------------------+----------+---------
                       | Philippine Sea,  | Kanto*   |
    33.5°N  Philippine | and Pacific      +----------+
            Sea        | below 110 km     |      Pacific           * Pacific below 110 km
    """
    if lat >= 36.5:
        return _PACIFIC
    if lon < 137:
        return _PHILIPPINE_SEA
    if depth > 110:
        return _PACIFIC
    if lon < 139:
        return _PHILIPPINE_SEA
    if lat < 33.5 or lon > 142:
        return _PACIFIC
    return None
