"""Parser for the structure (構造) of a Japanese building. A text is parsed only if every word in it is known."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from ..parsers import parse_storeys
from ..years import replace_kanji_numbers

# PLATEAU's code list for uro:buildingStructureType.
_PLATEAU_CODES = {"601": "木造", "602": "SRC造", "603": "RC造", "604": "鉄骨造", "605": "軽量鉄骨造"}
_MINOR_PART_MARKER = "一部"
_CONCRETE = re.compile(r"コンクリ[-ー‐―—─一]?ト")  # the long vowel is often typed as a dash
_SEPARATOR = r"[\s,、・/+&_()\[\]-]"
_MATERIAL_END = rf"(?:\s*構?造|(?={_SEPARATOR}|\d|平[屋家]|$))"
_ROOFING = (
    "(?:瓦|かわら|セメント|スレート|亜鉛|合金|メッキ|ガルバリウム|ステンレス"
    "|アルミニュ?ー?ウ?ム|[鋼銅鉄]?板|金属|トタン|ルーフィング|草|茅|かや|・)"
)
# The first alternative that matches a token determines its type.
_TOKEN_PATTERN = re.compile(
    r"(?P<rc>(?:鉄骨\s*\(\s*鉄筋(?:コンクリート)?\s*\)|\(鉄骨\)鉄筋コンクリート|(?:鉄骨|壁式)?\s*鉄筋(?:コンクリート)?"
    rf"|壁式RC|[SW]?RC|R|(?:STEEL[ _-]?)?REINFORCED[ _-]?CONCRETE){_MATERIAL_END})"
    rf"|(?P<light_steel>(?:軽量鉄骨|鉄骨造?\(軽量\)|軽量S|軽鉄|LG?S|LIGHT[ _-]?(?:GAUGE[ _-]?)?STEEL){_MATERIAL_END})"
    rf"|(?P<steel>(?:(?:重量)?鉄骨|STEEL|S){_MATERIAL_END})"
    rf"|(?P<wood>(?:木質?|土蔵|WOOD(?:EN)?|TIMBER|W){_MATERIAL_END})"
    r"|(?P<basement>地下\s*\d+\s*階(?:付き?|建て?)?|B\d+F?)"
    r"|(?P<storeys>(?:地上)?\s*\d+\s*(?:階建て?|階|F\b|-?\s?STOR(?:EYS?|Y|IES))|平[屋家](?:建て?)?)"
    # Roofing as the property register words it, methods of construction, and the name of a part in brackets.
    rf"|(?P<neutral>{_ROOFING}+(?:葺き?|ぶき)|陸屋根"
    r"|(?:在来|軸組|枠組壁|2[X×]4|ツーバイフォー|ラーメン|壁式|プレハブ)+(?:工法|構法|構造)?"
    rf"|FRAMED?|AND|及び|および|混構造|\([^()造]*(?:[舎堂館棟室場庫]|部分|廊下)\)|{_SEPARATOR})"
    r"|(?P<unknown>.)"
)


class ParsedStructure(NamedTuple):
    """The contents of a structure cell. `materials` is empty if the text is not fully recognised."""

    materials: frozenset[str] = frozenset()  # of "wood", "steel" and "rc"
    storeys: float = math.nan
    is_light_steel: bool = False
    has_minor_part: bool = False


@lru_cache(maxsize=1 << 14)
def parse_structure(text: str) -> ParsedStructure:
    """Parse a text such as ``RC造``, ``木造瓦葺2階建`` or ``RC造(校舎)・木造(講堂)``.

    What follows 一部 ("in part") describes a minor part, and does not decide the class.
    """
    text = _CONCRETE.sub("コンクリート", _PLATEAU_CODES.get(text, text).upper())
    main_part, marker, minor_part = replace_kanji_numbers(text).partition(_MINOR_PART_MARKER)
    tokens = list(_TOKEN_PATTERN.finditer(main_part))
    token_types = {token.lastgroup for token in tokens}
    if "unknown" in token_types:
        return ParsedStructure()
    tokens += _TOKEN_PATTERN.finditer(minor_part)
    storeys = max((parse_storeys(token[0]) for token in tokens if token.lastgroup == "storeys"), default=math.nan)
    is_light_steel = "light_steel" in token_types
    materials = {name for name in ("wood", "steel", "rc") if name in token_types} | (
        {"steel"} if is_light_steel else set()
    )
    return ParsedStructure(frozenset(materials), storeys, is_light_steel, has_minor_part=bool(marker))
