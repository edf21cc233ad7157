"""The options of a scenario's page."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..calculators.exceedance import parse_percentiles
from ..calculators.options import GroundMotionOptions
from ..errors import InputError, parse_number
from ..i18n import LANGUAGES, N_, parse_language_code
from ..messages import format_list
from ..options import OptionType, option

LIKELY_RANGE_PERCENTILES = (16.0, 84.0)  # about ±1σ
_PERCENTILE_LIMITS = (1, 99)


def parse_language(name: object) -> str:
    """Return the code of the language `name`. Raise InputError if it is not one of `LANGUAGES`."""
    code = parse_language_code(str(name))
    if code is None:
        raise InputError("`language` must be one of {known}, not {name!r}.", known=format_list(LANGUAGES), name=name)
    return code


@dataclass(frozen=True)
class PageOptions:
    """The page's title, language, label and weight columns, and mapped percentile."""

    title: str | None = option(
        OptionType.TEXT, N_("Title of the page"), N_("Left empty, it names the earthquake."), advanced=False
    )
    weight: str | None = option(OptionType.COLUMN, N_("Field to add up, such as pupils or capacity"), advanced=False)
    label: str | None = option(OptionType.COLUMN, N_("Field that names the sites"))
    percentile: float | None = option(
        OptionType.NUMBER,
        N_("Map this percentile in place of the median, such as 84"),
        N_("84 is a severe case, and the fair comparison with most official maps."),
        limits=_PERCENTILE_LIMITS,
    )
    language: str | None = option(
        OptionType.CHOICE,
        N_("Language of the page"),
        choices={"": N_("As the program"), **LANGUAGES},
        check=parse_language,
    )

    @property
    def mapped_percentile(self) -> float | None:
        """The percentile that the map shows; None for the median."""
        return None if self.percentile is None else parse_number(self.percentile, "`percentile`", *_PERCENTILE_LIMITS)

    @property
    def language_code(self) -> str | None:
        """The code of the page's language; None for the current language."""
        return parse_language(self.language) if self.language else None


def list_requested_percentiles(options: GroundMotionOptions, page_options: PageOptions) -> list[float]:
    """Return the percentiles that `options` and `page_options` request. The sites' output has these columns."""
    mapped_percentiles = [] if page_options.mapped_percentile is None else [page_options.mapped_percentile]
    return list(dict.fromkeys([*parse_percentiles(options.percentiles), *mapped_percentiles]))


def add_page_percentiles(options: GroundMotionOptions, page_options: PageOptions) -> GroundMotionOptions:
    """Return `options` with the mapped percentile of `page_options` and `LIKELY_RANGE_PERCENTILES` added."""
    return replace(
        options,
        percentiles=list(
            dict.fromkeys([*list_requested_percentiles(options, page_options), *LIKELY_RANGE_PERCENTILES])
        ),
    )
