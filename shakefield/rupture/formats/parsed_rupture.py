"""The raw values read from a rupture file, and the options that complete or override them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...errors import InputError
from ...i18n import N_
from ...messages import Message, join_messages
from ...options import OptionType, option
from ...tectonic_types import TECTONIC_TYPES
from ...type_aliases import BackendCrs, PathLike
from ..compass import COMPASS_LABELS
from ..limits import MAGNITUDE_LIMITS, MAX_DEPTH, MAX_EXTENT
from ..model import RuptureModel, build_rupture
from ..segment import Segment

TRACE_OPTIONS = ("top", "dip", "width", "dip_direction")
_TECTONIC_TYPE_CHOICES = {
    "": N_("As the rupture says"),
    **TECTONIC_TYPES,
    "auto": N_("Interface or slab, chosen from rake, depth and dip"),
}
_AXIS_ORDER_CHOICES = {
    "": N_("Tell from the numbers"),
    "lat-lon": N_("Latitude first"),
    "lon-lat": N_("Longitude first"),
}
_DIP_DIRECTION_CHOICES = {
    "": N_("Not set (vertical, or in a field)"),
    **COMPASS_LABELS,
    "right": N_("To the right of the line as drawn"),
    "left": N_("To the left of the line as drawn"),
}


@dataclass(frozen=True)
class RuptureOptions:
    """Options that complete or override the values in a rupture file."""

    kind: str | None = option(
        OptionType.CHOICE, N_("Kind of earthquake"), choices=_TECTONIC_TYPE_CHOICES, advanced=False
    )
    magnitude: float | None = option(
        OptionType.NUMBER, N_("Moment magnitude (Mw)"), limits=MAGNITUDE_LIMITS, advanced=False
    )
    rake: float | None = option(
        OptionType.NUMBER, N_("Rake (degrees: 90 reverse, -90 normal, 0 strike-slip)"), limits=(-180, 360)
    )
    hypocentre: Sequence[float] | None = option(OptionType.HYPOCENTRE, N_("Hypocentre on the map"))
    event: PathLike | None = option(OptionType.FILE, N_("ShakeMap event.xml"))
    axis_order: str | None = option(
        OptionType.CHOICE, N_("Column order of a fault text file"), choices=_AXIS_ORDER_CHOICES
    )
    fault: str | None = option(OptionType.TEXT, N_("Name of the fault, if the file has many"), N_("Or as in id=12."))
    trim: bool = option(OptionType.SWITCH, N_("Trim the edges of a slip model"), default=True)
    layer: str | None = option(OptionType.TEXT, N_("Layer or sheet, if the file has several"), flag="--rupture-layer")
    crs: BackendCrs = option(OptionType.CRS, N_("CRS, if the file records none"), flag="--rupture-crs")
    dip: float | None = option(OptionType.NUMBER, N_("Dip (degrees from horizontal)"), limits=(0.1, 90))
    dip_direction: float | str | None = option(
        OptionType.CHOICE, N_("Dips towards"), choices=_DIP_DIRECTION_CHOICES, advanced=False
    )
    width: float | None = option(OptionType.NUMBER, N_("Width down dip (km)"), limits=(0, MAX_EXTENT))
    top: float | None = option(OptionType.NUMBER, N_("Depth of the top edge (km)"), limits=(0, MAX_DEPTH))


def get_first_not_none(preferred: object, fallback: object) -> object:
    """Return `preferred` unless it is None, and otherwise `fallback`. Unlike ``or``, this keeps a zero."""
    return fallback if preferred is None else preferred


def build_hypocentre(lon: object, lat: object, depth: object) -> list[object] | None:
    """Return ``[lon, lat, depth]``, or None if any of them is None."""
    point = [lon, lat, depth]
    return None if None in point else point


def _require_magnitude_and_type(magnitude: object, tectonic_type: object) -> None:
    """Raise one `InputError` that reports each of `magnitude` and `tectonic_type` that is None."""
    missing = []
    if magnitude is None:
        missing.append(Message("The rupture has no magnitude. Give `magnitude`, or a ShakeMap event.xml as `event`."))
    if tectonic_type is None:
        missing.append(
            Message(
                "The rupture does not say what kind of earthquake it is. Set `kind` to interface, slab or "
                "crustal, or to auto to have interface or slab chosen."
            )
        )
    if missing:
        raise InputError(join_messages(missing))


@dataclass
class ParsedRupture:
    """The unvalidated values that a reader found in a file. None marks a value that the file lacks."""

    segments: list[Segment]
    magnitude: object = None
    tectonic_type: object = None
    rake: object = None
    hypocentre: object = None
    name: str = ""
    preferred_gmm: str = ""
    source_files: list[str] = field(default_factory=list)
    is_from_trace: bool = False  # built from lines and the trace options
    supports_fault_selection: bool = False  # from a file that can hold several faults
    is_stored: bool = False  # written by Shakefield
    # By option name: why the file's value is unusable. `to_rupture` raises it unless that option is set.
    ambiguities: dict[str, Message] = field(default_factory=dict)

    def _reject_inapplicable_options(self, options: RuptureOptions) -> None:
        for name in TRACE_OPTIONS:
            if getattr(options, name) is not None and not self.is_from_trace:
                raise InputError("`{name}` applies only to a line layer, which this is not. Leave it out.", name=name)
        if options.fault is not None and not self.supports_fault_selection:
            raise InputError("`fault` applies only to a layer or a set of faults, which this is not. Leave it out.")

    def to_rupture(self, options: RuptureOptions) -> RuptureModel:
        """Apply `options` over the file's values, validate the result, and return the `RuptureModel`."""
        self._reject_inapplicable_options(options)
        for name, ambiguity in self.ambiguities.items():
            if getattr(options, name) is None:
                raise InputError(ambiguity)
        magnitude = get_first_not_none(options.magnitude, self.magnitude)
        tectonic_type = get_first_not_none(options.kind, self.tectonic_type)
        _require_magnitude_and_type(magnitude, tectonic_type)
        return build_rupture(
            self.segments,
            magnitude,
            tectonic_type,
            rake=get_first_not_none(options.rake, self.rake),
            hypocentre=get_first_not_none(options.hypocentre, self.hypocentre),
            name=self.name,
            source_files=self.source_files,
            is_stored=self.is_stored,
            preferred_gmm=self.preferred_gmm,
            is_from_trace=self.is_from_trace,
        )
