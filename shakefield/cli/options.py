"""Generate click options from option groups, and define the options that several commands share.

`add_option_group` adds a flag for each option of a group, and passes their values as one typed argument:

    @add_option_group("ground_options", SiteConditionOptions)
    def command(ground_options: SiteConditionOptions) -> None: ...
"""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from functools import wraps

import click

from ..damage.options import DamageOptions
from ..messages import Message, Text, format_list, join_messages, to_message
from ..options import Option, OptionType, build_option_group, get_declared_options
from ..rupture.samples import SAMPLES
from .command import INPUT_PATH, OUTPUT_PATH
from .help import TranslatedOption

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]


def _parse_number_or_text(text: str) -> float | str:
    """Return `text` as a float, or unchanged for the library to validate, since a Vs30 may be a site class."""
    try:
        return float(text)
    except ValueError:
        return text


# Keyword arguments of `click.option` for each option type that is not a single string.
_CLICK_SETTINGS_BY_TYPE: dict[OptionType, dict[str, object]] = {
    OptionType.NUMBER: {"type": _parse_number_or_text},
    OptionType.LIST: {"multiple": True},
    OptionType.CHOICES: {"multiple": True, "metavar": "NAME"},
    OptionType.WEIGHTS: {"multiple": True, "metavar": "NAME[=WEIGHT]"},
    OptionType.LAYER: {"metavar": "FILE"},
    OptionType.WHOLE: {"type": int, "metavar": "N"},
    OptionType.SITE_VALUE: {"metavar": "COLUMN|KM|RASTER"},
    OptionType.SITE_SWITCH: {"is_flag": False, "flag_value": "true", "metavar": "[COLUMN]"},
    OptionType.SWITCH: {"is_flag": True, "default": None},
    OptionType.HYPOCENTRE: {"type": float, "nargs": 3, "metavar": "LON LAT KM"},
    OptionType.EXTENT: {"type": float, "nargs": 4, "metavar": "W S E N"},
}


def add_option(*declarations: str, about: Text, **settings: object) -> Decorator:
    """Return a decorator that adds one option with the help `about`. `settings` are passed to `click.option`."""
    return click.option(*declarations, cls=TranslatedOption, about=about, **settings)


def _build_help_text(option: Option, is_repeatable: bool) -> Message:
    parts = [Message("{label}.", label=to_message(option.label, {}))]
    if option.help:
        parts.append(to_message(option.help, {}))
    if is_repeatable:
        parts.append(Message("Repeat for several."))
    if option.headings:  # the GMMs, which are too many to list here
        parts.append(Message("shakefield relations lists them."))
    elif option.choices:
        parts.append(Message("{label}.", label=format_list(choice for choice in option.choices if choice)))
    if option.default:
        parts.append(Message("[default: {default}]", default=option.default))
    return join_messages(parts)


def _add_declared_option(name: str, option: Option) -> Decorator:
    settings = {"metavar": option.option_type.name, **_CLICK_SETTINGS_BY_TYPE.get(option.option_type, {})}
    if option.is_input_file:
        settings["type"] = INPUT_PATH
    declaration = option.flag
    if option.default is True:
        declaration += "/--no-" + option.flag.removeprefix("--")
    help_text = _build_help_text(option, is_repeatable="multiple" in settings)
    return add_option(declaration, about=help_text, python_name=name, required=option.required, **settings)


def _get_parameter_name(option: Option) -> str:
    """Return the keyword under which click passes the value of `option`."""
    return option.flag.removeprefix("--").replace("-", "_")


def add_option_group(
    parameter_name: str, group: type, exclude: Container[str] = (), overrides: Mapping[str, Option] | None = None
) -> Decorator:
    """Return a decorator that adds the options of `group`, and passes them together as `parameter_name`.

    `exclude` names the options to omit, and `overrides` maps option names to replacement declarations.
    """
    options = {name: option for name, option in get_declared_options(group).items() if name not in exclude}
    options.update(overrides or {})

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def call_with_group(**values: object) -> None:
            group_values = {}
            for name, option in options.items():
                value = values.pop(_get_parameter_name(option))
                is_provided = value is not None and value != ()
                group_values[name] = value if is_provided else option.default
            values[parameter_name] = build_option_group(group, group_values)
            command(**values)

        callback: Callback = call_with_group
        for name, option in reversed(options.items()):  # click lists options in reverse order of decoration
            callback = _add_declared_option(name, option)(callback)
        return callback

    return decorate


RUPTURE_HELP = Message("A rupture file, or a sample: {samples}.", samples=format_list(SAMPLES, max_items=len(SAMPLES)))
TABLE_FORMATS = Message(".gpkg, .geojson, .shp, .parquet, .csv or .xlsx.")
REPORT_FORMATS = Message(".html, .png, .svg or .csv; repeat for several.")
PRINT_BY_DEFAULT_HELP = Message("[default: print the table]")


def add_output_option(about: Text, required: bool = False) -> Decorator:
    """Return a decorator that adds ``-o``, with the help `about`, as the argument `output`."""
    return add_option("-o", "--output", type=OUTPUT_PATH, required=required, metavar="FILE", about=about)


def add_outputs_option(about: Text, required: bool = False) -> Decorator:
    """Return a decorator that adds a repeatable ``-o``, with the help `about`, as the argument `outputs`."""
    return add_option(
        "-o", "--output", "outputs", type=OUTPUT_PATH, multiple=True, required=required, metavar="FILE", about=about
    )


rupture_option = add_option("--rupture", type=INPUT_PATH, required=True, metavar="FILE_OR_SAMPLE", about=RUPTURE_HELP)
scheduler_option = add_option(
    "--scheduler", metavar="ADDRESS", about=Message("Run on the Dask cluster at this address.")
)
damage_option_group = add_option_group("damage_options", DamageOptions)
table_output_option = add_output_option(TABLE_FORMATS, required=True)
report_outputs_option = add_outputs_option(join_messages([REPORT_FORMATS, PRINT_BY_DEFAULT_HELP]))
