"""The run summary, which accumulates counts over batches and reports errors and warnings at the end."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .. import quality_flags
from ..diagnostics import capture_messages, emit_message, log_info, warn_in_report
from ..errors import InputError
from ..i18n import N_
from ..messages import COMMA, SEMICOLON, Message, MessageCategory, format_count, join_messages
from ..site_conditions.providers.datasets import list_credits
from ..type_aliases import Array
from .damage_results.totals import DamageTotals

_MAX_NEAREST_KM = 1000.0  # no GMM extends farther, so with no site nearer, the rupture or the sites are misplaced
_BAD_COORDINATES = quality_flags.COMMON_FLAGS[quality_flags.BAD_COORDINATES]
_NO_VS30 = quality_flags.COMMON_FLAGS[quality_flags.NO_VS30]
_NOUNS = {"site": Message("site"), "station": Message("station"), "cell": Message("cell")}

# The message category and template for each flag. {some} is the flagged count, and {rows} the total.
_MISSING_RESULT_MESSAGES = {
    quality_flags.COMMON_FLAGS[quality_flags.NO_GEOMETRY]: (
        MessageCategory.REPORT_WARNING,
        N_("{some} of {rows:,} had no geometry or no readable coordinates, and so no result."),
    ),
    _NO_VS30: (MessageCategory.REPORT_WARNING, N_("{some} of {rows:,} had no Vs30, and so no result.")),
}
_VS30_FLAG_MESSAGES = {
    quality_flags.COMMON_FLAGS[quality_flags.BAD_VS30]: (
        MessageCategory.WARNING,
        N_("{some} of {rows:,} had a Vs30 that is neither a site class nor 50 to 4000 m/s (km/s, or a nodata code?)."),
    ),
    quality_flags.COMMON_FLAGS[quality_flags.DEFAULT_VS30]: (
        MessageCategory.REPORT_WARNING,
        N_("{some} of {rows:,} took the default Vs30."),
    ),
}
_SITE_FLAG_MESSAGES = {
    quality_flags.VS30_FROM_NEAREST_LAND: (
        MessageCategory.REPORT_WARNING,
        N_(
            "{some} of {rows:,} lay where the published map has water, and took the Vs30 of the nearest land. "
            "Waterfront ground is often softer than that."
        ),
    ),
    quality_flags.NO_BASIN_DEPTH: (
        MessageCategory.REPORT_WARNING,
        N_("{some} of {rows:,} had no basin depth, so no deep basin is counted there."),
    ),
    quality_flags.ZERO_COORDINATES: (
        MessageCategory.REPORT_WARNING,
        N_("{some} of {rows:,} had the coordinates 0, 0, which usually stand for a place that is not known."),
    ),
    quality_flags.FAR_FROM_RUPTURE: (
        MessageCategory.REPORT_WARNING,
        N_(
            "{some} of {rows:,} lay over 3,000 km from the rupture, where no shaking is computed. A longitude may "
            "have lost its sign, or latitude and longitude may be swapped."
        ),
    ),
    quality_flags.GMMS_DISAGREE: (
        MessageCategory.REPORT_WARNING,
        N_(
            "{some} of {rows:,} had relations that disagree so widely, as they do far beyond their data, that sigma "
            "is more than doubled. The median is uncertain there."
        ),
    ),
    quality_flags.LARGE_SITE: (
        MessageCategory.REPORT_WARNING,
        N_(
            "{some} of {rows:,} measured over 5 km across but could not be sampled, so each was computed at one point. "
            "Give stations as points, and correct any impossible vertex."
        ),
    ),
    quality_flags.PARTIAL_RESULT: (
        MessageCategory.REPORT_WARNING,
        N_(
            "{some} of {rows:,} had no result on part of the line or area, as where there is no Vs30. Shaking may be "
            "stronger there than at the peak point."
        ),
    ),
}

# With stations the logic tree is one normal distribution, whose tails are too heavy where the GMMs disagree.
_CONDITIONED_SITE_FLAG_MESSAGES = {
    **_SITE_FLAG_MESSAGES,
    quality_flags.GMMS_DISAGREE: (
        MessageCategory.REPORT_WARNING,
        N_(
            "{some} of {rows:,} had relations that disagree so widely, as they do far beyond their data, that sigma "
            "is more than doubled. Upper percentiles and chances of exceeding are too high there."
        ),
    ),
}


def require_rows(row_count: int, name: str) -> None:
    """Raise InputError if `row_count` is 0, so that the command and QGIS never write an empty output as a result."""
    if not row_count:
        raise InputError("{name} has no rows, so there is nothing to compute. Give it a row for each site.", name=name)


def _format_value(value: float) -> str:
    """Format `value` to about three significant digits without an exponent: 1234, 12.3 or 0.000012."""
    if abs(value) >= 999.5:
        return f"{value:.0f}"
    if abs(value) < 0.0001:
        return f"{value:.6f}".rstrip("0").rstrip(".")
    return f"{value:.3g}"


def _emit_cell_message(message: Message, category: MessageCategory, has_diagnostics_option: bool) -> None:
    if has_diagnostics_option:
        message = join_messages([message, Message("`diagnostics` adds a band of flags.")])
    emit_message(message.with_category(category))


@dataclass
class RunSummary:
    """Counts and ranges of a run. In its methods, `noun` names the rows: "site", "station" or "cell"."""

    row_count: int = 0
    computed_count: int = 0
    min_rrup_km: float = math.inf
    has_ground_motion: bool = False  # False if only distances were computed, which are valid at any range
    is_conditioned: bool = False  # True if conditioned on station observations
    flag_counts: Counter[Message] = field(default_factory=Counter)
    info_flags: set[Message] = field(default_factory=set)  # flags that are logged without a warning in this run
    ranges: dict[Message, tuple[float, float]] = field(default_factory=dict)  # (min, max) by column label
    messages: list[Message] = field(default_factory=list)  # deferred, since they may originate on a remote worker
    damage_totals: DamageTotals | None = None

    @classmethod
    def from_block(cls, primary_values: Mapping[Message, Array], min_rrup_km: float) -> RunSummary:
        """Summarize one block of sites. `primary_values` holds its primary columns by label."""
        summary = cls(min_rrup_km=min_rrup_km)
        for label, values in primary_values.items():
            low = float(np.fmin.reduce(values))  # unlike nanmin, does not warn if all values are NaN
            if not math.isnan(low):
                summary.ranges[label] = (low, float(np.fmax.reduce(values)))
        has_no_result = np.logical_and.reduce([np.isnan(values) for values in primary_values.values()])
        summary.computed_count = len(has_no_result) - int(np.count_nonzero(has_no_result))
        return summary

    def merge(self, other: RunSummary) -> None:
        """Add the counts and ranges of `other` in place."""
        self.row_count += other.row_count
        self.computed_count += other.computed_count
        self.min_rrup_km = min(self.min_rrup_km, other.min_rrup_km)
        self.is_conditioned |= other.is_conditioned
        self.has_ground_motion |= other.has_ground_motion
        self.flag_counts.update(other.flag_counts)
        self.info_flags |= other.info_flags
        self.messages = list(dict.fromkeys(self.messages + other.messages))
        if other.damage_totals:
            self.damage_totals = other.damage_totals.merge(self.damage_totals)
        for label, (low, high) in other.ranges.items():
            previous_low, previous_high = self.ranges.get(label, (low, high))
            self.ranges[label] = (min(low, previous_low), max(high, previous_high))

    @property
    def has_missing_vs30(self) -> bool:
        """True if any row had no Vs30."""
        return self.flag_counts[_NO_VS30] > 0

    def format_flag_counts(self) -> Message:
        """Return each flag with its count, for the error that explains why nothing was computed."""
        counts = [Message("{flag}: {count:,}", flag=flag, count=count) for flag, count in self.flag_counts.items()]
        return join_messages(counts, SEMICOLON)

    def finalize(self, noun: str = "site", has_diagnostics_option: bool = True) -> None:
        """Emit the deferred messages and the flag warnings. Raise InputError if the locations are unusable.

        `has_diagnostics_option` is True if the raster's front end offers the `diagnostics` option.
        """
        for message in self.messages:
            emit_message(message)
        for credit in list_credits(self.flag_counts):
            log_info(credit)
        self._validate_locations(noun)
        if not has_diagnostics_option:  # a scenario's map, whose legend explains the cells that have no result
            self.info_flags.add(_NO_VS30)
        self._report_missing_results(noun)
        self._emit_flag_counts(_VS30_FLAG_MESSAGES, noun)
        if noun == "cell":
            self._emit_cell_flag_counts(has_diagnostics_option)
        elif self.is_conditioned:
            self._emit_flag_counts(_CONDITIONED_SITE_FLAG_MESSAGES, noun)
        else:
            self._emit_flag_counts(_SITE_FLAG_MESSAGES, noun)
        if self.damage_totals:
            self.damage_totals.classifier.emit_flag_messages(self.flag_counts, self.row_count)

    def _validate_locations(self, noun: str) -> None:
        if noun == "cell":
            remedy = Message("Check `bounds`, which run west, south, east, north in the units of `crs`.")
        else:
            remedy = Message(
                "Latitude and longitude may be swapped, or the CRS may be wrong; for a table, check `x`, `y` and `crs`."
            )
        if self.flag_counts[_BAD_COORDINATES]:
            count_text = format_count(self.flag_counts[_BAD_COORDINATES], noun)
            invalid_message = Message(
                "{some} of {rows:,} cannot be placed on the Earth.", some=count_text, rows=self.row_count
            )
            if math.isinf(self.min_rrup_km):
                raise InputError(join_messages([invalid_message, remedy]))
            warn_in_report(invalid_message)
            log_info(remedy)
        if self.has_ground_motion and _MAX_NEAREST_KM < self.min_rrup_km < math.inf:
            too_far_message = Message(
                "The nearest {noun} is {km:,.0f} km from the rupture; the limit is {limit:,.0f} km. It may be the "
                "wrong rupture, or a longitude may have lost its sign.",
                noun=_NOUNS[noun],
                km=self.min_rrup_km,
                limit=_MAX_NEAREST_KM,
            )
            raise InputError(join_messages([too_far_message, remedy]))

    def _report_missing_results(self, noun: str) -> None:
        """Emit one warning for all the rows that lack a result, whatever their causes."""
        with capture_messages() as messages:
            self._emit_flag_counts(_MISSING_RESULT_MESSAGES, noun)
        causes = [message for message in messages if message.category is MessageCategory.REPORT_WARNING]
        if self.damage_totals:
            causes.append(self.damage_totals.classifier.describe_unclassified(self.flag_counts, self.row_count))
        if warning := join_messages(causes):
            warn_in_report(warning)
        for message in messages:
            if message.category is not MessageCategory.REPORT_WARNING:
                emit_message(message)

    def _emit_flag_counts(self, templates: dict[Message, tuple[MessageCategory, str]], noun: str) -> None:
        for flag, (category, template) in templates.items():
            count = self.flag_counts[flag]
            if noun == "cell" and flag == _NO_VS30:  # cells in open water need no result
                count -= self.flag_counts[quality_flags.OPEN_WATER]
            if count <= 0:
                continue
            if flag in self.info_flags:
                category = MessageCategory.INFO
            elif noun == "cell":
                category = MessageCategory.WARNING
            emit_message(Message(template, some=format_count(count, noun), rows=self.row_count).with_category(category))
            if flag == _NO_VS30:
                log_info("Where there is no Vs30, `vs30_default` would fill the gaps.")

    def _emit_cell_flag_counts(self, has_diagnostics_option: bool) -> None:
        """Emit the count of every flag, since a raster has no flag column. Out-of-range flags share one message."""
        out_of_range = []
        for flag, count in self.flag_counts.items():
            if (
                flag in quality_flags.COMMON_FLAGS.values()
                or flag in quality_flags.INFORMATIONAL_FLAGS
                or flag in (quality_flags.VS30_FROM_NEAREST_LAND, quality_flags.OPEN_WATER)
            ):
                continue
            cells = format_count(count, "cell")
            if quality_flags.is_out_of_range_flag(flag):
                out_of_range.append(Message("{relation} ({cells})", relation=flag.values["relations"], cells=cells))
                continue
            # The sigma band includes the disagreement.
            is_info = flag in self.info_flags or flag == quality_flags.GMMS_DISAGREE
            message = Message("{cells} of {rows:,} on the map: {flag}.", cells=cells, rows=self.row_count, flag=flag)
            _emit_cell_message(
                message, MessageCategory.INFO if is_info else MessageCategory.WARNING, has_diagnostics_option
            )
        if out_of_range:
            message = Message(
                "Some of the map's {rows:,} cells are outside the data range of {relations}.",
                rows=self.row_count,
                relations=join_messages(out_of_range, COMMA),
            )
            # As for sites, whose flags raise no warning.
            _emit_cell_message(message, MessageCategory.INFO, has_diagnostics_option)

    def require_results(self, noun: str = "site") -> None:
        """Raise InputError if no row has a result, so that a script cannot mistake an empty output for success."""
        if self.computed_count and self.damage_totals and not self.damage_totals.assessed_row_count:
            raise InputError(
                "No site could be classed, so there is no damage to report ({reasons}). Mend the table, or leave "
                "`damage` out.",
                reasons=self.format_flag_counts(),
            )
        if self.computed_count or not self.row_count:
            return
        remedy = (
            Message("Give a Vs30, as with `vs30_default`.") if self.has_missing_vs30 else Message("Check the input.")
        )
        raise InputError(
            "None of the {rows} could be computed ({reasons}). {remedy}",
            rows=format_count(self.row_count, noun),
            reasons=self.format_flag_counts(),
            remedy=remedy,
        )

    def format_lines(self, noun: str = "site", include_ranges: bool = True) -> list[Message]:
        """Return the lines that end a run: the row counts, optionally the value ranges, and the flag counts."""
        lines = [
            Message(
                "{rows}: {computed:,} computed, {missing:,} without a result",
                rows=format_count(self.row_count, noun),
                computed=self.computed_count,
                missing=self.row_count - self.computed_count,
            )
        ]
        if include_ranges:
            for label, (low, high) in self.ranges.items():
                lines.append(
                    Message("{label}: {low} to {high}", label=label, low=_format_value(low), high=_format_value(high))
                )
        if self.damage_totals:
            lines += self.damage_totals.format_summary(self.row_count)
        for flag, count in self.flag_counts.items():
            lines.append(Message("Flagged, {flag}: {count:,}", flag=flag, count=count))
        return lines
