"""Quality flags for missing or uncertain results: a bitmask during computation, and text in the output.

A flag is a `Message`. Its English text is the value in the ``flag`` column, which programs read and which
must never change. `translate` renders it in the current language for reports and logs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .i18n import N_
from .messages import COMMA, SEMICOLON, Message, join_messages
from .type_aliases import Array

DTYPE = np.int64
FAR_DISTANCE_KM = 3000
LARGE_SITE_KM = 5

# These bits are the same in every calculator, so the readers of locations and site conditions can set them.
NO_GEOMETRY = 1 << 0
BAD_COORDINATES = 1 << 1
BAD_VS30 = 1 << 2
NO_VS30 = 1 << 3
DEFAULT_VS30 = 1 << 4
CLASS_F = 1 << 5
COMMON_FLAGS = {
    NO_GEOMETRY: Message("no geometry"),
    BAD_COORDINATES: Message("impossible coordinates"),
    BAD_VS30: Message("invalid Vs30 ignored"),
    NO_VS30: Message("no Vs30"),
    DEFAULT_VS30: Message("default Vs30 used"),
    CLASS_F: Message("class F computed as E"),
}

# These follow a calculator's own flags, so that the bits of a raster's flag band are stable.
ZERO_COORDINATES = Message("coordinates are 0, 0")
FAR_FROM_RUPTURE = Message("over {km:,} km from the rupture", km=FAR_DISTANCE_KM)
LARGE_SITE = Message("too large for one point")
VS30_FROM_MAP = Message("Vs30 from the map")
NO_BASIN_DEPTH = Message("basin depth unknown")
GMMS_DISAGREE = Message("the relations disagree widely")
TRAILING_FLAGS = (ZERO_COORDINATES, FAR_FROM_RUPTURE, LARGE_SITE, VS30_FROM_MAP, NO_BASIN_DEPTH, GMMS_DISAGREE)

# This follows all other flags. It applies only to sampled sites, and so never to raster cells.
PARTIAL_RESULT = Message("no result on part of the site")

# These come last, and only in a calculator that uses published site-condition maps.
VS30_FROM_JSHIS = Message("Vs30 from NIED J-SHIS V4")
VS30_FROM_USGS = Message("Vs30 from USGS mosaic (doi:10.5066/P1NV6UNM)")
BASIN_FROM_USGS = Message("basin from USGS NSHM 6.1.3")
BASIN_FROM_JSHIS = Message("basin from NIED J-SHIS V4")
VS30_FROM_NEAREST_LAND = Message("Vs30 of the nearest land")
OPEN_WATER = Message("open water on the published map")

# These only record a data source that the user requested. A site has at most one from each group.
_VS30_SOURCE_FLAGS = (COMMON_FLAGS[DEFAULT_VS30], VS30_FROM_MAP, VS30_FROM_JSHIS, VS30_FROM_USGS)
_BASIN_SOURCE_FLAGS = (BASIN_FROM_USGS, BASIN_FROM_JSHIS)
INFORMATIONAL_FLAGS = (*_VS30_SOURCE_FLAGS, *_BASIN_SOURCE_FLAGS)
# The values of the flag column that consist only of informational flags.
INFORMATIONAL_FLAG_VALUES = (
    *map(str, INFORMATIONAL_FLAGS),
    *(f"{vs30}; {basin}" for vs30, basin in product(_VS30_SOURCE_FLAGS, _BASIN_SOURCE_FLAGS)),
)

_OUT_OF_RANGE_TEMPLATE = N_("outside the data range of {relations}")
_BINCOUNT_LIMIT = 1 << 20


def build_out_of_range_flag(gmm_name: str) -> Message:
    """Return the flag for a site outside the data range of the GMM `gmm_name`."""
    return Message(_OUT_OF_RANGE_TEMPLATE, relations=gmm_name)


def is_out_of_range_flag(flag: Message) -> bool:
    """Return True if `flag` marks a site outside the data range of a GMM."""
    return flag.template == _OUT_OF_RANGE_TEMPLATE


class CategoricalColumn(NamedTuple):
    """A dictionary-encoded text column: row i is ``categories[codes[i]]``."""

    codes: Array
    categories: Sequence[str | None]
    flags: Sequence[Sequence[Message]] = ()  # for the flag column, the flags of each category

    def tolist(self) -> list[str | None]:
        """Return the text of each row."""
        return np.array(self.categories, object).take(self.codes).tolist()


def join_flags(flags: Iterable[Message]) -> Message:
    """Join one site's `flags` into a message whose English text is the value in the flag column."""
    return join_messages(flags, SEMICOLON)


class FlagTable:
    """One calculator's mapping of flags to bits: common, calculator-specific, trailing, then source flags."""

    def __init__(self, calculator_flags: Iterable[Message] = (), source_flags: Iterable[Message] = ()) -> None:
        self.flags = list(dict.fromkeys([*COMMON_FLAGS.values(), *calculator_flags, *TRAILING_FLAGS, *source_flags]))
        self._bit_by_flag = {flag: 1 << index for index, flag in enumerate(self.flags)}

    def set_flag(self, bits: Array, flag: Message, where: Array | bool) -> None:
        """Set the bit of `flag` in `bits`, in place, at the sites selected by `where`."""
        bits[np.broadcast_to(where, bits.shape)] |= self._bit_by_flag[flag]

    def encode_flags(self, mask_by_flag: Mapping[Message, Array], site_count: int) -> Array:
        """Return the bitmasks of `site_count` sites from the boolean masks in `mask_by_flag`."""
        bits = np.zeros(site_count, DTYPE)
        for flag, mask in mask_by_flag.items():
            self.set_flag(bits, flag, mask)
        return bits

    def decode_flags(self, bits: int) -> list[Message]:
        """Return the flags in one site's `bits`. Out-of-range flags are merged into one, which comes last."""
        set_flags = [flag for flag, bit in self._bit_by_flag.items() if bits & bit]
        gmm_names = [flag.values["relations"] for flag in set_flags if is_out_of_range_flag(flag)]
        decoded = [flag for flag in set_flags if not is_out_of_range_flag(flag)]
        if gmm_names:
            decoded.append(Message(_OUT_OF_RANGE_TEMPLATE, relations=join_messages(gmm_names, COMMA)))
        return decoded

    def build_flag_column(self, bits: Array) -> tuple[CategoricalColumn, Counter[Message]]:
        """Return the flag column for the bitmasks `bits`, and the number of sites that have each flag."""
        unique_bits, codes, counts = _factorize_bits(bits)
        flag_lists = [self.decode_flags(value) for value in unique_bits.tolist()] or [[]]
        totals: Counter[Message] = Counter()
        for flag, bit in self._bit_by_flag.items():
            total = int(counts[(unique_bits & bit) != 0].sum())
            if total:
                totals[flag] = total
        return CategoricalColumn(codes, [str(join_flags(site_flags)) for site_flags in flag_lists], flag_lists), totals


def _factorize_bits(bits: Array) -> tuple[Array, Array, Array]:
    """Return the unique values of `bits`, each site's index into them, and the count of each value."""
    if bits.max(initial=0) >= _BINCOUNT_LIMIT:
        return np.unique(bits, return_inverse=True, return_counts=True)
    counts = np.bincount(bits, minlength=1)  # several times faster than sorting
    unique_bits = np.flatnonzero(counts)
    code_by_value = np.cumsum(counts > 0) - 1
    return unique_bits, code_by_value.take(bits), counts[unique_bits]
