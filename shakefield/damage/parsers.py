"""The inventory fields that several damage models share, and their parsers: year, storeys and retrofit."""

from __future__ import annotations

import datetime
import math
import re

from ..messages import Message
from ..tabular.qualifiers import build_qualifier_table
from ..tabular.value_parsing import parse_cell_number
from ..type_aliases import Array
from .inventory import InventoryField, InventoryRows, normalize_value
from .years import parse_year, replace_kanji_numbers

CITYGML_PREFIXES = build_qualifier_table("nothing", {"bldg uro": None})
YEAR = InventoryField(
    "year",
    Message("the year of building"),
    (
        *("year built", "YEAR_BUILT_027", "BW01", "yr built", "yr blt", "year blt", "built year", "build year"),
        *("year of construction", "construction year", "year constructed", "date built", "construction date"),
        *(
            "original year built",
            "built",
            "建築年",
            "建築年度",
            "建築年月",
            "建築年月日",
            "建築年次",
            "建設年",
            "建設年度",
        ),
        *("竣工年", "竣工年度", "竣工年月", "竣工年月日", "建築時期", "建築年代", "year"),
    ),
    {**CITYGML_PREFIXES, **build_qualifier_table("nothing", {"西暦 和暦 yyyy": None})},
)
STOREYS = InventoryField(
    "storeys",
    Message("the number of storeys"),
    (
        *("storeys above ground", "stories above ground", "stories above grade", "floors above ground", "地上階数"),
        *("storeys", "stories", "number of storeys", "number of stories", "number of floors", "no. of floors"),
        *("no. of storeys", "no. of stories", "num storeys", "num stories", "num floors", "# of stories"),
        *("# of floors", "floors", "階数"),
    ),
    {**CITYGML_PREFIXES, **build_qualifier_table("nothing", {"地上 階 above ground grade": None})},
)
RETROFIT = InventoryField(
    "retrofit",
    Message("the seismic retrofit, as a year or yes"),
    (
        *("retrofit", "retrofitted", "seismic retrofit", "seismically retrofitted", "seismic upgrade"),
        *("seismic upgrades", "did renovation include seismic upgrades", "has had structural upgrade"),
        *("structural upgrade", "retrofit year", "year retrofitted", "year of retrofit", "seismic retrofit year"),
        *("year of seismic retrofit", "retrofit date", "seismic upgrade year", "year of seismic upgrade"),
        *(
            "year of structural upgrade",
            "耐震改修",
            "耐震補強",
            "耐震改修年",
            "耐震補強年",
            "耐震改修年度",
            "耐震補強年度",
        ),
    ),
    build_qualifier_table("nothing", {"y/n yes/no 有無 の有無 西暦 和暦 yyyy": None}),
)

INEXACT_YEAR = Message("year of building is a range or a bound, so the earliest year was used")
IMPLAUSIBLE_YEAR = Message("year of building is doubtful")
IMPLAUSIBLE_STOREYS = Message("number of storeys is doubtful")
RETROFITTED = Message("retrofitted, so taken as moderate code or the nearest level that the type has")
RETROFIT_IGNORED = Message("retrofitted, which did not change the class")
RETROFIT_FLAGS = (RETROFITTED, RETROFIT_IGNORED)
YEAR_FLAGS = (INEXACT_YEAR, IMPLAUSIBLE_YEAR)

_MIN_PLAUSIBLE_YEAR = 1700
_MAX_STOREYS = 110
_STOREYS_PLACEHOLDER = 99
_BASEMENT = re.compile(r"地下\s*\d+\s*階?付?き?|B\d+F?")
_FLOORS = re.compile(r"(?:地上)?\s*(\d+(?:\.\d+)?)\s*(?:階建て?|階|F|-?\s?STOR(?:EYS?|Y|IES)|FLOORS?)?")
_YES_VALUES = frozenset(("yes", "y", "true", "t", "1", "retrofitted", "complete", "completed", "done"))
_JAPANESE_YES = re.compile(r"[○〇◯]|有り?|あり|(?:耐震)?(?:実施|改修|補強)?済み?")


def read_years(rows: InventoryRows) -> tuple[Array, dict[Message, Array]]:
    """Return each row's earliest possible year of construction or NaN, and the masks of `YEAR_FLAGS`."""
    years = rows.parse_numbers(YEAR, lambda text: parse_year(text).earliest)
    is_exact = rows.match_texts(YEAR, lambda text: parse_year(text).is_exact)
    return years, {INEXACT_YEAR: ~is_exact, IMPLAUSIBLE_YEAR: is_exact & (years < _MIN_PLAUSIBLE_YEAR)}


def parse_storeys(text: str) -> float:
    """Return the storeys above ground in ``3``, ``3F/B1``, ``地上3階地下1階`` or ``平屋``, rounded up; else NaN."""
    text = _BASEMENT.sub("", replace_kanji_numbers(text.upper())).strip(" ,、・/()")
    if re.fullmatch("平[屋家](?:建て?)?", text):
        return 1
    match = _FLOORS.fullmatch(text)
    storey_count = float(match[1]) if match else parse_cell_number(text)
    return (
        math.ceil(storey_count)
        if 0 < storey_count <= _MAX_STOREYS and storey_count != _STOREYS_PLACEHOLDER
        else math.nan
    )


def is_retrofitted(text: str) -> bool:
    """Return True if `text` is a form of yes, or a date that is not in the future."""
    answer, _, remainder = text.partition(" ")
    if normalize_value(text) in _YES_VALUES or _JAPANESE_YES.fullmatch(text):
        return True
    date = remainder if normalize_value(answer) == "yes" else text
    return parse_year(date, allow_alteration=True).earliest <= datetime.date.today().year
