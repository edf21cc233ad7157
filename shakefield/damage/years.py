"""Parser for years of construction in English and Japanese: dates, eras, ranges and bounds.

A text is parsed only if every word in it is known. A range or a bound gives its earliest year, because older classes
are weaker.
"""

from __future__ import annotations

import datetime
import math
import re
from functools import lru_cache
from typing import NamedTuple

MIN_YEAR = 1000  # 0, 1 and 999 are placeholders
MAX_YEARS_AHEAD = 5  # a structure may be planned or under construction

# The year before each era's first, and the era's length in years.
_ERAS = {
    **dict.fromkeys(("明治", "明", "M", "MEIJI"), (1867, 45)),
    **dict.fromkeys(("大正", "大", "T", "TAISHO"), (1911, 15)),
    **dict.fromkeys(("昭和", "昭", "S", "SHOWA"), (1925, 64)),
    **dict.fromkeys(("平成", "平", "H", "HEISEI"), (1988, 31)),
    **dict.fromkeys(("令和", "令", "R", "REIWA"), (2018, 99)),
}
_KANJI_DIGITS = "一二三四五六七八九"
_KANJI_NUMBER = re.compile(f"([{_KANJI_DIGITS}]?)(十)([{_KANJI_DIGITS}]?)|([{_KANJI_DIGITS}])")
_MONTH = r"(?:1[0-2]|0?[1-9])"
_MONTH_NAME = (
    r"(?<![A-Z])(?:JAN(?:UARY)?|FEB(?:RUARY)?|MAR(?:CH)?|APR(?:IL)?|MAY|JUNE?|JULY?|AUG(?:UST)?|SEP(?:T|TEMBER)?"
    r"|OCT(?:OBER)?|NOV(?:EMBER)?|DEC(?:EMBER)?)\.?"
)
_TIME = r"(?:[ T]\d\d?:\d\d[\d:.]*(?:\s?[AP]M|Z|[+-]\d\d(?::?\d\d)?)?)?"
_MONTH_AND_DAY = rf"(?:\s*年\s*{_MONTH}\s*月(?:\s*\d\d?\s*日)?|[./-]{_MONTH}(?:[./-]\d\d?{_TIME})?(?!\d))?"
_DATE = re.compile(
    rf"(?<![A-Z\d])(?P<era>{'|'.join(sorted(_ERAS, key=len, reverse=True))})\.?\s*(?P<era_year>元|\d\d?)(?!\d)"
    rf"{_MONTH_AND_DAY}"
    rf"|(?<!\d)(?:\d\d?[./-](?:\d\d?[./-])?|(?:\d\d?[ -])?{_MONTH_NAME}[ -](?:\d\d?,? )?)?(?P<year>\d{{4}})"
    rf"(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?!\d){_MONTH_AND_DAY}{_TIME}"
)
_GROUPED_YEAR = re.compile(r"^([12])[,. '](\d{3})$|^(\d{4})[.,]0+$")  # as a spreadsheet may format a year
_DATE_MARK = "\0"  # replaces each date, so that the words around it can be checked
# The first alternative that matches a token determines its type.
_TOKEN_PATTERN = re.compile(
    r"(?P<upper_bound>OR (?:EARLIER|BEFORE|OLDER)|AND (?:EARLIER|BEFORE|OLDER)|PRIOR TO|BEFORE|PRE|UNTIL|UP TO"
    r"|以前|より前|まで|未満|前(?!後|半)|<=?|[≤≦]|^[~〜-])"
    r"|(?P<lower_bound>(?:OR|AND) (?:LATER|AFTER|NEWER)|SINCE|FROM|以降|以後|から|>=|[≥≧]|\+$)"
    r"|(?P<exclusive_bound>AFTER|POST|より後|>)"
    r"|(?P<range>(?<=\0)'?S\b|年?代(?:前半|後半)?|(?:[~〜-]|TO)\s*\d\d?(?!\d)|[~〜]|TO\b|EARLY|MID|LATE"
    r"|CIRCA|ABOUT|APPROX|EST(?:IMATED)?|CA?(?=[.\s\0])|頃|ごろ|ころ|前後|推定|約|\?)"
    r"|(?P<alteration>(?:耐震|大規模)?(?:改修|補強)|増改築|増築|改築|修繕|移築|RENOVAT(?:ED|ION)|REMODEL(?:L?ED)?"
    r"|RETROFIT(?:TED)?|ADD(?:ITIONS?|ED)|UPGRADED?|REBUILT|RECONSTRUCTED|WIDENED)"
    r"|(?P<neutral>西暦|年度?|新築|建築|建設|竣工|完成|築|一部|BUILT|CONSTRUCTED|ORIGINAL(?:LY)?|IN\b|AND|FY"
    r"|[\0\s(),;:、・/&.-])"
    r"|(?P<unknown>.)"
)
_SEISMIC_STANDARDS = {"旧耐震": "1980以前", "新耐震": "1981以降"}


class ParsedYear(NamedTuple):
    """The earliest year that a text allows, or NaN. `is_exact` is false for a range, a bound or several years."""

    earliest: float
    is_exact: bool = True


def _parse_kanji_number(match: re.Match[str]) -> str:
    tens, ten, units, single = match.groups()
    if not ten:
        return str(_KANJI_DIGITS.index(single) + 1)
    value = 10 * (_KANJI_DIGITS.index(tens) + 1 if tens else 1)
    return str(value + (_KANJI_DIGITS.index(units) + 1 if units else 0))


def replace_kanji_numbers(text: str) -> str:
    """Return `text` with numbers such as 五十六 as digits. 一部 ("in part") is not a number."""
    return "一部".join(_KANJI_NUMBER.sub(_parse_kanji_number, part) for part in text.split("一部"))


def _extract_year(date: re.Match[str]) -> float:
    if date["year"]:
        year = int(date["year"])
    else:
        offset, length = _ERAS[date["era"]]
        era_year = 1 if date["era_year"] == "元" else int(date["era_year"])
        if not 1 <= era_year <= length:
            return math.nan
        year = offset + era_year
    return year if MIN_YEAR <= year <= datetime.date.today().year + MAX_YEARS_AHEAD else math.nan


@lru_cache(maxsize=1 << 16)
def parse_year(text: str, *, allow_alteration: bool = False) -> ParsedYear:
    """Parse a text such as ``1981``, ``昭和56年3月``, ``before 1940`` or ``平成8年改修(昭和35年築)``.

    A text that dates only an alteration has no year of construction, and gives NaN unless `allow_alteration` is true.
    """
    text = _SEISMIC_STANDARDS.get(text.removesuffix("基準"), text)
    text = _GROUPED_YEAR.sub(r"\1\2\3", replace_kanji_numbers(text.upper()))
    years = [_extract_year(date) for date in _DATE.finditer(text)]
    token_types = [token.lastgroup for token in _TOKEN_PATTERN.finditer(_DATE.sub(_DATE_MARK, text))]
    if not years or any(map(math.isnan, years)) or "unknown" in token_types:
        return ParsedYear(math.nan)
    if token_types.count("alteration") >= len(set(years)) and not allow_alteration:
        return ParsedYear(math.nan)
    if "upper_bound" in token_types and not {"lower_bound", "exclusive_bound"} & set(token_types):
        return ParsedYear(MIN_YEAR, is_exact=False)
    if "exclusive_bound" in token_types and "alteration" not in token_types:
        return ParsedYear(min(years) + 1, is_exact=False)
    return ParsedYear(min(years), is_exact=len(set(years)) == 1 and set(token_types) <= {"neutral", "alteration"})
