"""A custom damage model from an OpenQuake fragility file and an optional taxonomy mapping."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from copy import copy
from numbers import Real
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...messages import Message, format_list
from ...storage.paths import resolve_input_path
from ...tabular.value_parsing import is_number, parse_cell_number
from ...type_aliases import Array, ColumnReader
from ..base import NO_CLASS, STRUCTURE_COUNT, ClassifiedAssets, DamageModel
from ..counts import parse_count
from ..curves import FragilityCurves
from ..inventory import Inventory, InventoryField, InventoryRows, format_cell
from ..options import DamageOptions
from .nrml import read_fragility
from .taxonomy_mapping import TaxonomyMapping, WeightedFunctionIds, match_id, read_mapping

TAXONOMY = InventoryField("taxonomy", Message("the taxonomy, which names each row's curves"), ("taxonomy",))
NUMBER = InventoryField("number", Message("the number of structures in the row"), ("number",))

NO_TAXONOMY = Message("no damage result: taxonomy missing")
UNKNOWN_TAXONOMY = Message("no damage result: no curves for this taxonomy")
UNSUPPORTED_IMT = Message("no damage result: its curves rest on a measure that cannot be computed")
NO_NUMBER = Message("number missing or not understood, so counted as one structure")

_MAX_STRUCTURE_COUNT = 1e12


def _format_class_name(weighted_ids: WeightedFunctionIds) -> str:
    """Return a function's id, or several with their weights, as in ``0.7 brick + 0.3 adobe``."""
    if len(weighted_ids) == 1:
        return weighted_ids[0][1]
    return " + ".join(f"{weight:.4g} {function_id}" for weight, function_id in weighted_ids)


class CustomDamageModel(DamageModel):
    """The model of a user's fragility file. Without a mapping, a row's taxonomy is the id of its function.

    An invalid function or mapping row is an error only if the inventory uses it.
    """

    noun = "structure"
    fields = (TAXONOMY, NUMBER)
    count_field = NUMBER
    supported_options = ("mapping",)
    unclassified_flags = (NO_TAXONOMY, UNSUPPORTED_IMT, UNKNOWN_TAXONOMY)
    assumption_flags = (NO_NUMBER,)

    def __init__(self, options: DamageOptions) -> None:
        super().__init__(options)
        path = resolve_input_path(str(options.damage))
        self.name = path.name
        self.files = [str(path.resolve())]
        fragility = read_fragility(path)
        self.states = fragility.states
        self.serious_state_index = len(self.states) - 1

        function_ids = dict.fromkeys([*fragility.curves, *fragility.errors, *fragility.unsupported_ids])
        mapping = TaxonomyMapping({function_id: [(1.0, function_id)] for function_id in function_ids}, {})
        if options.mapping:
            self.files.append(str(resolve_input_path(options.mapping).resolve()))
            mapping = read_mapping(resolve_input_path(options.mapping), function_ids, fragility.loss_type)

        self._curves = fragility.curves
        self._errors = mapping.errors
        self._weighted_ids_by_taxonomy: dict[str, WeightedFunctionIds] = {}
        self._unsupported_taxonomies: set[str] = set()
        for taxonomy, weighted_ids in mapping.weighted_ids.items():
            errors = [
                fragility.errors[function_id] for _, function_id in weighted_ids if function_id in fragility.errors
            ]
            if errors:
                self._errors[taxonomy] = errors[0]
            elif all(function_id in fragility.curves for _, function_id in weighted_ids):
                self._weighted_ids_by_taxonomy[taxonomy] = weighted_ids
            else:
                self._unsupported_taxonomies.add(taxonomy)
        if self._errors and not self._weighted_ids_by_taxonomy:
            raise InputError(next(iter(self._errors.values())))
        self._taxonomies = dict.fromkeys([*mapping.weighted_ids, *self._errors])
        self._numeric_aliases: dict[str, str] = {}  # from the text of a numeric cell to its taxonomy
        self._set_classes(self._weighted_ids_by_taxonomy)

    def _set_classes(self, taxonomies: Collection[str | None]) -> None:
        """Restrict `classes` and `imts` to those of `taxonomies`."""
        selected = {
            key: weighted_ids for key, weighted_ids in self._weighted_ids_by_taxonomy.items() if key in taxonomies
        }
        weighted_ids_by_class = {_format_class_name(weighted_ids): weighted_ids for weighted_ids in selected.values()}
        class_indices = {name: index for index, name in enumerate(weighted_ids_by_class)}
        self.classes = list(weighted_ids_by_class)
        self._weighted_ids_by_class = list(weighted_ids_by_class.values())
        self._class_indices = {
            key: class_indices[_format_class_name(weighted_ids)] for key, weighted_ids in selected.items()
        }
        imts = {
            self._curves[function_id].imt
            for weighted_ids in self._weighted_ids_by_class
            for _, function_id in weighted_ids
        }
        self.imts = sorted(imts, key=lambda imt: (imt.name, imt.period))

    def validate_inventory(self, inventory: Inventory) -> None:
        inventory.require_fields(TAXONOMY)

    def restrict_to_inventory(self, inventory: Inventory, read_column: ColumnReader) -> DamageModel:
        """Restrict the model. The taxonomy column is read only if it can change the IMTs, matching or validity."""
        numeric_taxonomies = defaultdict(list)
        for taxonomy in filter(is_number, self._taxonomies):
            numeric_taxonomies[format_cell(parse_cell_number(taxonomy))].append(taxonomy)
        needs_aliases = any(matches != [text] for text, matches in numeric_taxonomies.items())
        if len(self.imts) == 1 and not self._errors and not needs_aliases:
            return self

        cells = np.asarray(read_column(inventory.columns[TAXONOMY]))
        texts, _ = InventoryRows(inventory, lambda _: cells, len(cells)).factorize_field(TAXONOMY)
        restricted = copy(self)
        if needs_aliases:
            restricted._numeric_aliases = _match_numeric_cells(cells, numeric_taxonomies)
        restricted._set_classes(set(map(restricted._match_taxonomy, texts)))
        return restricted

    def _match_taxonomy(self, text: str) -> str | None:
        """Return the taxonomy that a cell names, or None. Raise the error of an invalid one."""
        taxonomy = self._numeric_aliases.get(text) or match_id(text, self._taxonomies)
        if taxonomy in self._errors:
            raise InputError(self._errors[taxonomy])
        return taxonomy

    def classify(self, rows: InventoryRows) -> ClassifiedAssets:
        texts, inverse = rows.factorize_field(TAXONOMY)
        taxonomies = [self._match_taxonomy(text) or "" for text in texts]
        assets = ClassifiedAssets(
            np.array([self._class_indices.get(key, NO_CLASS) for key in taxonomies], np.intp)[inverse]
        )
        if rows.inventory.has_field(NUMBER):
            counts = rows.parse_numbers(NUMBER, parse_count)
            is_valid = (counts >= 0) & (counts <= _MAX_STRUCTURE_COUNT)
            assets.factors[STRUCTURE_COUNT] = np.where(is_valid, counts, 1.0)
            assets.flags[NO_NUMBER] = ~is_valid
        assets.mark_unclassified(
            {
                NO_TAXONOMY: np.array([not text for text in texts], bool)[inverse],
                UNSUPPORTED_IMT: np.array([key in self._unsupported_taxonomies for key in taxonomies], bool)[inverse],
                UNKNOWN_TAXONOMY: assets.class_indices == NO_CLASS,
            }
        )
        return assets

    def get_weighted_curves(self, class_index: int) -> Sequence[tuple[float, FragilityCurves]]:
        return [(weight, self._curves[function_id]) for weight, function_id in self._weighted_ids_by_class[class_index]]

    def describe_method(self, inventory: Inventory) -> list[Message]:
        statements = [Message("Damage follows the fragility curves in {file}.", file=self.name)]
        for mapping_path in self.files[1:]:
            statements.append(
                Message("Each taxonomy takes the curves that {file} gives it.", file=Path(mapping_path).name)
            )
        if inventory.has_field(NUMBER):
            column = inventory.columns[NUMBER]
            statements.append(
                Message("Totals count each row as the number of structures in {column!r}.", column=column)
            )
        return statements


def _match_numeric_cells(cells: Array, numeric_taxonomies: dict[str, list[str]]) -> dict[str, str]:
    """Return the taxonomy of each cell that is stored as a number, which has lost any leading or trailing zero."""
    aliases = {}
    for text in {format_cell(cell) for cell in cells.tolist() if isinstance(cell, Real)} & numeric_taxonomies.keys():
        if len(numeric_taxonomies[text]) > 1:
            raise InputError(
                "The taxonomy {taxonomy} is stored as a number, so it could mean any of: {ids}. Store the column as "
                "text.",
                taxonomy=text,
                ids=format_list(numeric_taxonomies[text]),
            )
        aliases[text] = numeric_taxonomies[text][0]
    return aliases
