"""The options that select and configure a damage model."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..errors import InputError
from ..i18n import N_
from ..messages import format_list
from ..options import OptionType, option
from ..tabular.value_parsing import normalize_text
from ..type_aliases import PathLike

MODEL_CHOICES = {
    "hazus-buildings": N_("Buildings in the United States (Hazus)"),
    "hazus-bridges": N_("Highway bridges in the United States (Hazus)"),
    "japan-buildings": N_("Buildings in Japan (Cabinet Office)"),
    "hazus-liquefaction": N_("Liquefaction of the ground (Hazus)"),
}
ZONES = ("4", "3", "2B", "2A", "1", "0")
BETA_LIMITS = (0.05, 2.0)
PRE_CODE_YEAR_LIMITS = (1800, 2100)
GROUNDWATER_DEPTH_LIMITS = (0.0, 200.0)  # m
_PAIR_SEPARATOR = re.compile(r"[,;](?=\s*\w+\s*=)")  # a column name may contain a comma


def parse_zone(zone: object) -> str:
    """Return the canonical name of `zone`, a seismic zone of the Uniform Building Code."""
    name = normalize_text(zone).upper().removeprefix("ZONE").strip().removesuffix(".0")
    if name not in ZONES:
        raise InputError(
            "`zone` must be a seismic zone of the Uniform Building Code ({zones}), not {zone!r}.",
            zones=format_list(ZONES),
            zone=zone,
        )
    return name


def parse_fields(option_value: object) -> dict[str, str]:
    """Return the column of each field, from a mapping or from texts such as ``year=built, storeys=floors``."""
    if isinstance(option_value, Mapping):
        return {normalize_text(name).lower(): column for name, column in option_value.items()}
    if option_value is None:
        return {}
    texts = option_value if isinstance(option_value, Iterable) and not isinstance(option_value, str) else [option_value]
    columns_by_field = {}
    for text in texts:
        for pair in filter(str.strip, _PAIR_SEPARATOR.split(str(text))):
            name, _, column = pair.partition("=")
            if not column.strip():
                raise InputError("`fields` takes pairs such as year=built, not {pair!r}.", pair=pair)
            columns_by_field[normalize_text(name).lower()] = column.strip()
    return columns_by_field


@dataclass(frozen=True)
class DamageOptions:
    """The damage model and its settings. A model lists the settings that it accepts in `supported_options`."""

    damage: PathLike | None = option(
        OptionType.TEXT,
        N_("Damage model"),
        N_("hazus-buildings, hazus-bridges, japan-buildings, hazus-liquefaction, or an OpenQuake fragility file."),
        or_file=True,
        advanced=False,
    )
    zone: str | None = option(
        OptionType.CHOICE,
        N_("Seismic zone of the Uniform Building Code"),
        N_("With the year of building, it gives a Hazus building's design level. It is never guessed."),
        choices={"": N_("Not given"), **{zone: zone for zone in ZONES}},
        check=parse_zone,
        advanced=False,
    )
    fields: Mapping[str, str] | Iterable[str] | None = option(
        OptionType.LIST,
        N_("Fields with unusual names, such as year=built"),
        N_("A damage model finds its fields by their usual names. Name any other here."),
        check=parse_fields,
    )
    beta: float | None = option(
        OptionType.NUMBER,
        N_("Scatter of the Hazus curves, β"),
        N_("By default 0.4 for buildings, and 0.6 for bridges."),
        limits=BETA_LIMITS,
    )
    pre_code_until: int | None = option(
        OptionType.WHOLE,
        N_("Last year in which buildings are pre-code"),
        N_("By default 1975 in Washington, 1974 in Oregon, and 1940 elsewhere."),
        limits=PRE_CODE_YEAR_LIMITS,
    )
    mapping: PathLike | None = option(
        OptionType.FILE,
        N_("Taxonomy mapping for a fragility file"),
        N_("A table of taxonomy, conversion or risk_id, and perhaps weight."),
    )
    use_pga: bool = option(
        OptionType.SWITCH,
        N_("Enter the curves of Hazus buildings with PGA"),
        N_("In place of SA(1.0) / 1.5, which may understate damage to stiff, low buildings in deep earthquakes."),
        default=False,
    )
    groundwater_depth: float | None = option(
        OptionType.NUMBER,
        N_("Depth to groundwater, for liquefaction (m)"),
        N_("For sites that have no depth of their own. By default 1.524 m, which is 5 feet."),
        limits=GROUNDWATER_DEPTH_LIMITS,
    )
