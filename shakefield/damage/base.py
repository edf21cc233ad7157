"""The interface of a damage model, and the record of classified structures."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..imt import IntensityMeasureType
from ..messages import Message, Text, format_list
from ..tabular.value_parsing import normalize_text
from ..type_aliases import Array, ColumnReader, FloatOrArray
from .applicability import Country
from .curves import FragilityCurves
from .integration import sort_into_groups
from .inventory import Inventory, InventoryField, InventoryRows
from .motion import MotionsByImt
from .options import DamageOptions

NO_CLASS = -1
STRUCTURE_COUNT = "structure_count"  # the key in `ClassifiedAssets.factors`, if a row can hold several structures
_MAX_CACHED_CURVES = 2000  # classes times states. The integration tables of each take about 50 kB
# Flags that several models share.
NO_YEAR = Message("no damage result: year of building missing or not understood")
LOW_RISE = Message("storeys unknown, so taken as low-rise")


class DamageState(NamedTuple):
    """A damage state. `name` follows ``p_`` in a column name, and `label` is for display."""

    name: str
    label: Text


def normalize_state_name(label: str) -> str:
    """Convert a user's `label` of a damage state to the suffix of a column name."""
    return re.sub(r"\W+", "_", normalize_text(label).lower()).strip("_")


HAZUS_STATES = (
    DamageState("slight", Message("slight damage")),
    DamageState("moderate", Message("moderate damage")),
    DamageState("extensive", Message("extensive damage")),
    DamageState("complete", Message("complete damage")),
)


@dataclass
class ClassifiedAssets:
    """The classes, flags and adjustment factors that a damage model has assigned to some structures."""

    class_indices: Array  # indices into the model's `classes`, or NO_CLASS
    flags: dict[Message, Array] = field(default_factory=dict)  # a row mask for each flag
    factors: dict[str, Array] = field(default_factory=dict)  # other per-row inputs of the probabilities

    def take(self, rows: Array | slice) -> ClassifiedAssets:
        """Return the structures in `rows`, without their flags."""
        return ClassifiedAssets(
            self.class_indices[rows], factors={name: values[rows] for name, values in self.factors.items()}
        )

    def get_structure_counts(self) -> Array:
        """Return the number of structures in each row."""
        return self.factors.get(STRUCTURE_COUNT, np.ones(len(self.class_indices)))

    def mark_unclassified(self, reasons: dict[Message, Array]) -> None:
        """Set `NO_CLASS` on the rows in the masks of `reasons`. Each keeps one flag: the first reason that applies."""
        is_unclassified = np.zeros(len(self.class_indices), bool)
        for reason, mask in reasons.items():
            self.flags[reason] = mask & ~is_unclassified
            is_unclassified |= mask
        for flag in self.flags.keys() - reasons.keys():
            self.flags[flag] = self.flags[flag] & ~is_unclassified
        self.class_indices = np.where(is_unclassified, NO_CLASS, self.class_indices)


class DamageModel:
    """Maps the rows of an inventory and their ground motion to the probability of each damage state.

    A subclass declares its inputs, classifies the rows, and provides the fragility curves of each class.
    """

    name: str
    noun = "building"  # the name of one asset
    states: Sequence[DamageState]  # from the least damage to the worst
    serious_state_index: int  # the index of the first state that counts as serious
    imts: Sequence[IntensityMeasureType]
    median_only_imts: Sequence[IntensityMeasureType] = ()  # the IMTs whose standard deviation is not used
    # True if the curves already include the within-event variability, and so are integrated over `tau` alone.
    between_event_only = False
    fields: Sequence[InventoryField]
    count_field: InventoryField | None = None  # the one of `fields` that gives `STRUCTURE_COUNT`
    supported_options: Sequence[str] = ()  # fields of `DamageOptions`, in addition to `damage` and `fields`
    classes: Sequence[str]
    unclassified_flags: Sequence[Message]  # the reasons for which a row has no class
    assumption_flags: Sequence[Message] = ()  # flags of a substituted value or a poorly fitting class
    factor_labels: Mapping[str, Message] = {}  # labels of the `factors` that a report shows
    country: Country | None = None
    ignores_duration = False  # True if the source adjusts for long-duration shaking and this model does not
    adjusts_curves = False  # True if a structure's curves differ from those of its class
    requires_magnitude = False
    has_single_output = False  # if True, there is no class column and no ``p_none``
    files: Sequence[str] = ()  # the paths of its input files
    # One sentence that compares the model's totals with observed damage.
    validation_statement = Message("Shakefield has no observed damage to compare these curves with.")

    def __init__(self, options: DamageOptions) -> None:
        self.options = options
        self._cached_curves: set[FragilityCurves] = set()

    def validate_inventory(self, inventory: Inventory) -> None:
        """Raise InputError if `inventory` lacks a required column."""
        raise NotImplementedError

    def restrict_to_inventory(self, inventory: Inventory, read_column: ColumnReader) -> DamageModel:
        """Return the model with only the classes and IMTs that the rows use.

        `read_column` returns a column's values over the whole inventory, and may omit duplicates.
        """
        return self

    def classify(self, rows: InventoryRows) -> ClassifiedAssets:
        """Return the class of each of `rows`, with a flag for each substitution and each unclassified row."""
        raise NotImplementedError

    def find_state_index(self, name: object) -> int:
        """Return the index of the state with this `name` or column name. ``serious`` is the first serious state."""
        indices_by_name = {
            "serious": self.serious_state_index,
            **{state.name: index for index, state in enumerate(self.states)},
        }
        normalized_name = normalize_state_name(str(name))
        for candidate in (normalized_name, normalized_name.removeprefix("p_")):
            if candidate in indices_by_name:
                return indices_by_name[candidate]
        raise InputError(
            "{model} has no state called {name!r}. Its states are: {states}.",
            model=self.name,
            name=name,
            states=format_list((state.name for state in self.states), max_items=len(self.states)),
        )

    def get_class_label(self, class_index: int) -> Text:
        """Return the translatable name of a class. In English it equals the value of the column ``damage_class``."""
        return self.classes[class_index]

    def get_weighted_curves(self, class_index: int) -> Sequence[tuple[float, FragilityCurves]]:
        """Return the (weight, curves) pairs of the class at `class_index`."""
        raise NotImplementedError

    def describe_method(self, inventory: Inventory) -> list[Message]:
        """Return the statements of the curves' source and the assumptions for `inventory`, for every report."""
        raise NotImplementedError

    def describe_limitations(self) -> list[Message]:
        """Return the limitations that are specific to this model."""
        return []

    def compute_poes(self, assets: ClassifiedAssets, motions: MotionsByImt, magnitude: FloatOrArray) -> Array:
        """Return the probability of each state or worse, as (state, structure). All `assets` must have a class."""
        # Each class is then a slice, which is faster than fancy indexing.
        order, runs = sort_into_groups(assets.class_indices)
        sorted_motions = {imt: distribution.take(order) for imt, distribution in motions.items()}
        sorted_poes = np.zeros((len(self.states), len(order)))
        for class_index, run in runs:
            for weight, curves in self.get_weighted_curves(class_index):
                sorted_poes[:, run] += weight * curves.integrate(sorted_motions[curves.imt].take(run))
                self._limit_cache(curves)
        inverse_order = np.empty_like(order)
        inverse_order[order] = np.arange(len(order))
        return sorted_poes.take(inverse_order, axis=1)

    def _limit_cache(self, curves: FragilityCurves) -> None:
        """Keep the integration tables of `curves` only if the cache has room, so that memory is bounded.

        Every block visits the classes in the same order, so a least-recently-used cache would never hit.
        """
        if len(self._cached_curves) * len(self.states) < _MAX_CACHED_CURVES:
            self._cached_curves.add(curves)
        elif curves not in self._cached_curves:
            curves.clear_tables()
