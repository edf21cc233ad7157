"""Option declarations, from which command-line flags, QGIS parameters and their help are generated.

An option group is a frozen dataclass whose fields are created by `option`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any, TypeVar

from .errors import InputError

OptionGroup = TypeVar("OptionGroup")


class OptionType(Enum):
    """The type of an option's value, which determines its flag's type and its widget."""

    TEXT = auto()
    LIST = auto()  # a repeatable flag, or comma-separated text
    NUMBER = auto()
    SWITCH = auto()
    COLUMN = auto()
    FILE = auto()
    RASTER = auto()
    LAYER = auto()  # a file, or in QGIS also a layer
    SITE_VALUE = auto()  # a column, a number or a raster; a form has one field for each
    SITE_SWITCH = auto()  # a column or a boolean
    WHOLE = auto()  # an integer
    CRS = auto()
    CHOICE = auto()
    CHOICES = auto()
    WEIGHTS = auto()  # one choice, or several with weights
    HYPOCENTRE = auto()
    EXTENT = auto()


@dataclass(frozen=True)
class Option:
    """The declaration of one option, for the command and the QGIS forms.

    `flag` and `parameter` are its names in the command and in QGIS. Set them only if they cannot be derived
    from the field's name.
    """

    option_type: OptionType
    label: str
    help: str = ""
    default: Any = None
    limits: tuple[float, float] = (-math.inf, math.inf)
    choices: Mapping[str, str] = field(default_factory=dict)  # labels by value; "" means unset
    headings: Mapping[str, str] = field(default_factory=dict)  # keyed by the first choice under each heading
    check: Callable[[Any], object] | None = None  # raises InputError; depends only on the value
    required: bool = False
    advanced: bool = True
    flag: str = ""
    parameter: str = ""
    or_file: bool = False  # whether a file path is also accepted, although the type is not a file type
    requires: str = ""  # the option of the same group without which this one has no effect

    @property
    def is_input_file(self) -> bool:
        """Whether the value can be an input file, which the run must therefore never overwrite."""
        return self.or_file or self.option_type in (
            OptionType.FILE,
            OptionType.RASTER,
            OptionType.LAYER,
            OptionType.SITE_VALUE,
        )


def option(option_type: OptionType, label: str, help: str = "", **attributes: Any) -> Any:
    """Return a dataclass field that declares an option. `attributes` are the remaining fields of `Option`."""
    declaration = Option(option_type, label, help, **attributes)
    return field(default=declaration.default, metadata={"option": declaration})


def get_declared_options(group: type[Any]) -> dict[str, Option]:
    """Return the options of `group` by name, with their `flag` and `parameter` filled in."""
    options = {}
    for group_field in fields(group):
        declaration: Option = group_field.metadata["option"]
        flag = "--" + group_field.name.replace("_", "-")
        parameter = group_field.name.upper()
        if declaration.option_type is OptionType.COLUMN:
            parameter += "_FIELD"
        options[group_field.name] = replace(
            declaration, flag=declaration.flag or flag, parameter=declaration.parameter or parameter
        )
    return options


def build_option_group(group: type[OptionGroup], values: Mapping[str, Any]) -> OptionGroup:
    """Instantiate `group` from `values`, such as a function's arguments. None selects the default.

    Raise `InputError` for a non-default value of an option whose `requires` is not set.
    """
    options = get_declared_options(group)
    provided = {name: values[name] for name in options if values.get(name) is not None}
    for name, value in provided.items():
        required_name = options[name].requires
        if required_name and required_name not in provided and value != options[name].default:
            raise InputError(
                "`{name}` has no effect without `{required}`. Set `{required}`, or remove `{name}`.",
                name=name,
                required=required_name,
            )
    return group(**provided)


def format_non_default_options(options: object) -> str:
    """Format the non-default values in the group `options`, for provenance. Calculators describe layers."""
    entries = []
    for name, declaration in get_declared_options(type(options)).items():
        value = getattr(options, name)
        if (
            declaration.option_type is not OptionType.LAYER
            and value is not None
            and str(value) != str(declaration.default)
        ):
            entries.append(f"{name} {value}")
    return "; ".join(entries)
