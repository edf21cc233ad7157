"""``shakefield rupture``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import click

from ..errors import InputError
from ..geopandas_io.writers.ruptures import write_rupture
from ..messages import Message, format_list
from ..rupture.description import build_description_lines
from ..rupture.formats.features import parse_features
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..rupture.model import RuptureModel, build_gregor_rupture, build_planar_rupture, build_rupture
from .command import INPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument
from .options import RUPTURE_HELP, add_option, add_option_group, add_output_option
from .output import echo_lines


@dataclass(frozen=True)
class _GeometryOptions:
    """The options, specific to this command, that define a rupture surface."""

    strike: float | None = None
    length: float | None = None
    trace: str | None = None
    gregor02: tuple[float, float] | None = None


def _list_provided_options(group: _GeometryOptions | RuptureOptions) -> list[str]:
    """Return the names of the options in `group` that differ from their defaults."""
    return [option.name for option in fields(group) if getattr(group, option.name) != option.default]


def _validate_option_names(
    subject: Message, provided: Sequence[str], required: Sequence[str] = (), optional: Sequence[str] = ()
) -> None:
    """Raise InputError if `provided` lacks a `required` option, or has one that is not `required` or `optional`."""
    missing = [f"`{name}`" for name in required if name not in provided]
    if missing:
        raise InputError("{what} needs {missing}.", what=subject, missing=format_list(missing))
    unused = [f"`{name}`" for name in provided if name not in required and name not in optional]
    if unused:
        raise InputError("{what} does not use {unused}. Leave that out.", what=subject, unused=format_list(unused))


def _build_from_trace(trace: str, options: RuptureOptions) -> RuptureModel:
    """Build the rupture below `trace`, a text of alternating longitudes and latitudes, as for a line layer."""
    numbers = trace.replace(",", " ").replace(";", " ").split()
    points = [numbers[start : start + 2] for start in range(0, len(numbers), 2)]
    line = {"type": "LineString", "coordinates": points}
    return parse_features([{"geometry": line}], options).to_rupture(options)


def _build_rupture(source: str | None, geometry: _GeometryOptions, options: RuptureOptions) -> RuptureModel:
    """Load `source`, or else build the kind of rupture that `geometry` and `options` specify."""
    if source:
        _validate_option_names(Message("A rupture from a file or a sample"), _list_provided_options(geometry))
        return load_rupture_argument(source, options)

    provided = _list_provided_options(geometry) + _list_provided_options(options)
    if geometry.gregor02:
        _validate_option_names(
            Message("The plane of Gregor et al."), provided, required=["gregor02", "magnitude"], optional=["strike"]
        )
        lon, lat = geometry.gregor02
        return build_gregor_rupture(options.magnitude, lon, lat, geometry.strike or 0)
    if geometry.trace:
        required = ["trace", "top", "dip", "width", "magnitude", "kind"]
        _validate_option_names(Message("A trace"), provided, required, optional=["dip_direction", "rake", "hypocentre"])
        return _build_from_trace(geometry.trace, options)
    if options.hypocentre is None:
        raise InputError("Name a file or a sample, or build a rupture with `hypocentre`, `trace` or `gregor02`.")
    if {"strike", "dip", "length", "width"}.isdisjoint(provided):
        _validate_option_names(
            Message("A point"), provided, required=["hypocentre", "magnitude", "kind"], optional=["rake"]
        )
        return build_rupture((), options.magnitude, options.kind, options.rake, options.hypocentre)

    required = ["hypocentre", "strike", "dip", "magnitude", "kind"]
    _validate_option_names(Message("A plane"), provided, required, optional=["length", "width", "rake"])
    return build_planar_rupture(
        hypocentre=options.hypocentre,
        strike=geometry.strike,
        dip=options.dip,
        magnitude=options.magnitude,
        tectonic_type=options.kind,
        length=geometry.length,
        width=options.width,
        rake=options.rake,
    )


@click.command(
    "rupture",
    cls=TransactionalCommand,
    about=[
        Message("Describe the rupture SOURCE, or build one; with -o, write it as a file."),
        Message("SOURCE: {help}", help=RUPTURE_HELP),
        Message("A point: --hypocentre LON LAT KM --magnitude M --kind KIND"),
        Message("A plane: the same, with --strike and --dip"),
        Message('A trace: --trace "LON LAT, LON LAT" --top KM --dip DEGREES --width KM --magnitude M --kind KIND'),
        Message("A trace with a dip under 90 also needs --dip-direction."),
    ],
)
@click.argument("source", type=INPUT_PATH, required=False)
@add_output_option(Message(".geojson, .gpkg, .shp or .parquet."))
@add_option("--strike", type=float, about=Message("For a plane: degrees from north; it dips to the right."))
@add_option("--length", type=float, about=Message("For a plane: km along strike [default: from the magnitude]."))
@add_option("--trace", metavar='"LON LAT, LON LAT..."', about=Message("The top edge, seen from above."))
@add_option(
    "--gregor02",
    type=float,
    nargs=2,
    metavar="LON LAT",
    about=Message("The Cascadia plane, by the middle of its top edge."),
)
@add_option_group("rupture_options", RuptureOptions)
def command(
    source: str | None,
    output: str | None,
    strike: float | None,
    length: float | None,
    trace: str | None,
    gregor02: tuple[float, float] | None,
    rupture_options: RuptureOptions,
) -> None:
    geometry = _GeometryOptions(strike, length, trace, gregor02)
    rupture = _build_rupture(source, geometry, rupture_options)
    echo_lines(*build_description_lines(rupture))
    if output:
        write_rupture(rupture, output)
