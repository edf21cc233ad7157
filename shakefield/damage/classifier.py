"""Application of a damage model to one inventory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..diagnostics import log_info, warn_in_report
from ..errors import InputError
from ..geodesy import Locations
from ..messages import SEMICOLON, Message, format_count, format_list, join_messages
from ..options import format_non_default_options
from ..type_aliases import Array, ColumnName, ColumnReader, FloatOrArray
from .base import NO_CLASS, ClassifiedAssets, DamageModel
from .inventory import Inventory, InventoryRows
from .motion import MotionsByImt
from .options import parse_fields

MIN_LONG_DURATION_MAGNITUDE = 7.5  # Hazus's threshold for long-duration shaking
OUTSIDE_COUNTRY = Message("outside the country of the damage curves")


def format_asset_count(model: DamageModel, count: int) -> Message:
    """Return `count` with the noun of `model`, such as ``62 buildings`` or ``1 bridge``."""
    messages_by_noun = {
        "building": format_count(count, "building"),
        "bridge": format_count(count, "bridge"),
        "structure": format_count(count, "structure"),
        "site": format_count(count, "site"),
    }
    return messages_by_noun[model.noun]


class AssetClassifier:
    """A damage model bound to the columns of one inventory.

    `read_column` returns a column of the whole inventory. If it is provided, `model` is restricted to the
    fragility curves that the rows use.
    """

    def __init__(
        self, model: DamageModel, columns: Sequence[ColumnName], read_column: ColumnReader | None = None
    ) -> None:
        self.inventory = Inventory(columns, model.fields, parse_fields(model.options.fields))
        model.validate_inventory(self.inventory)
        self.model = model.restrict_to_inventory(self.inventory, read_column) if read_column else model

    @property
    def count_column(self) -> ColumnName | None:
        """The column that gives the number of structures in each row, if there is one."""
        return self.inventory.columns.get(self.model.count_field) if self.model.count_field else None

    def format_row_count(self, row_count: int) -> Message:
        """Return a count of rows with its noun. Rows that can hold several structures are called sites."""
        return (
            format_asset_count(self.model, row_count) if self.count_column is None else format_count(row_count, "site")
        )

    @property
    def flags(self) -> list[Message]:
        """Every flag that classification can set."""
        return [*self.model.unclassified_flags, *self.model.assumption_flags, OUTSIDE_COUNTRY]

    def classify(self, read_column: ColumnReader, row_count: int, locations: Locations | None) -> ClassifiedAssets:
        """Return the classes and flags of `row_count` rows. Design codes differ by state, hence `locations`."""
        return self.model.classify(InventoryRows(self.inventory, read_column, row_count, locations))

    def compute_poes(self, assets: ClassifiedAssets, motions: MotionsByImt, magnitude: FloatOrArray) -> Array:
        """Return the probability of each state or worse, as (state, structure); NaN without a class or a motion."""
        is_classified = assets.class_indices != NO_CLASS
        if not is_classified.any():
            return np.full((len(self.model.states), len(is_classified)), np.nan)
        if self.model.between_event_only:
            motions = {imt: distribution.drop_within_event_term() for imt, distribution in motions.items()}
        if is_classified.all():
            poes = self.model.compute_poes(assets, motions, magnitude)
        else:
            rows = np.flatnonzero(is_classified)
            selected_motions = {imt: distribution.take(rows) for imt, distribution in motions.items()}
            selected_magnitudes = np.broadcast_to(magnitude, is_classified.shape)[rows]
            poes = np.full((len(self.model.states), len(is_classified)), np.nan)
            poes[:, rows] = self.model.compute_poes(assets.take(rows), selected_motions, selected_magnitudes)
        poes[:, np.isnan(poes).any(axis=0)] = np.nan
        return np.minimum(poes, 1, out=poes)  # rounding can make the sum of the weights exceed 1

    def format_settings(self) -> str:
        """Return the model name and its non-default options, for the provenance."""
        return "; ".join(
            filter(None, [self.model.name, format_non_default_options(replace(self.model.options, damage=None))])
        )

    def describe_method(self) -> list[Message]:
        """Return the statements of the curves, the design-level rule and the columns used, for every report."""
        pairs = [f"{field.name}={column}" for field, column in self.inventory.columns.items()]
        columns_message = Message("The damage model read these columns: {pairs}.", pairs=format_list(pairs))
        return [*self.model.describe_method(self.inventory), columns_message]

    def describe_limitations(self) -> list[Message]:
        """Return the limitations that must accompany the results."""
        limitations = [Message("The results are class averages for screening, and assess no single structure or site.")]
        if not self.model.has_single_output:
            limitations.append(Message("They ignore ground failure, tsunamis, and retrofits that are not flagged."))
        return [*limitations, self.model.validation_statement, *self.model.describe_limitations()]

    def emit_method_messages(self, magnitude: float | None) -> None:
        """Log the method, and warn if `magnitude` implies long-duration shaking that the curves ignore."""
        for message in self.describe_method():
            log_info(message)
        if self.model.ignores_duration and magnitude is not None and magnitude >= MIN_LONG_DURATION_MAGNITUDE:
            warn_in_report(
                "An earthquake of magnitude {magnitude:g} shakes for a long time, which the damage curves ignore. "
                "Damage may be greater than is shown.",
                magnitude=magnitude,
            )

    def find_outside_country(self, assets: ClassifiedAssets, lon: Array, lat: Array) -> Array:
        """Return a mask of the classified `assets` that are outside the country of the fragility curves."""
        if self.model.country is None:
            return np.zeros(len(lon), bool)
        return (assets.class_indices != NO_CLASS) & ~self.model.country.contains_points(lon, lat)

    def describe_unclassified(self, flag_counts: Mapping[Message, int], row_count: int) -> Message:
        """Return a sentence on the rows that have no class, from `flag_counts`; empty if there are none."""
        unclassified_counts = {
            flag: flag_counts[flag] for flag in self.model.unclassified_flags if flag_counts.get(flag)
        }
        if not unclassified_counts:
            return join_messages([])
        return Message(
            "{some} of {rows:,} could not be classed, and so had no damage result. The flags say: {flags}.",
            some=self.format_row_count(sum(unclassified_counts.values())),
            rows=row_count,
            flags=_format_flag_counts(unclassified_counts),
        )

    def emit_flag_messages(self, flag_counts: Mapping[Message, int], row_count: int) -> None:
        """Warn of the rows that are outside the curves' country, and log the substitutions."""
        assumption_counts = {flag: flag_counts[flag] for flag in self.model.assumption_flags if flag_counts.get(flag)}
        if assumption_counts:
            log_info(
                "Some damage results rest on a substitution or a doubtful class: {flags}.",
                flags=_format_flag_counts(assumption_counts),
            )
        if self.model.country and flag_counts.get(OUTSIDE_COUNTRY):
            warn_in_report(
                "The damage curves were made for {country}, but {some} of {rows:,} lay elsewhere, where they may "
                "not hold.",
                country=self.model.country.name,
                some=self.format_row_count(flag_counts[OUTSIDE_COUNTRY]),
                rows=row_count,
            )


def _format_flag_counts(counts: Mapping[Message, int]) -> Message:
    return join_messages(
        [Message("{flag} ({count:,})", flag=flag, count=count) for flag, count in counts.items()], SEMICOLON
    )


def create_asset_classifier(
    model: DamageModel | None, columns: Sequence[ColumnName] | None, read_column: ColumnReader | None = None
) -> AssetClassifier | None:
    """Return the classifier of `model` for sites with `columns`, or None if `model` is None.

    `columns` is None if the run has no sites, which is an error with a model.
    """
    if model is None:
        return None
    if columns is None:
        raise InputError("`damage` needs sites that list buildings or bridges. Give the sites, or leave it out.")
    return AssetClassifier(model, columns, read_column)
