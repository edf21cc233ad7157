"""The expected number of structures in each damage state, accumulated over batches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...damage.base import ClassifiedAssets
from ...damage.classifier import AssetClassifier, format_asset_count
from ...messages import SEMICOLON, Message, join_messages
from ...type_aliases import Array
from .columns import make_ranking_column, make_state_column


class DamageTotals(NamedTuple):
    """Totals of a damage model's results over a set of rows."""

    classifier: AssetClassifier
    assessed_row_count: int  # rows that have a result
    structure_count: float  # in those rows
    expected_counts: Array  # structures in each state
    class_row_counts: Array  # assessed rows in each of the model's classes

    @classmethod
    def from_columns(
        cls, classifier: AssetClassifier, assets: ClassifiedAssets, arrays: Mapping[str, Array]
    ) -> DamageTotals:
        """Sum the result columns of `assets`, which `arrays` holds by name."""
        model = classifier.model
        has_result = ~np.isnan(arrays[make_ranking_column(model).name])
        structure_counts = assets.get_structure_counts()
        expected_counts = [
            (structure_counts * arrays[make_state_column(state).name]).sum(where=has_result) for state in model.states
        ]
        class_row_counts = np.bincount(assets.class_indices[has_result], minlength=len(model.classes))
        structure_count = float(structure_counts.sum(where=has_result))
        return cls(
            classifier, int(np.count_nonzero(has_result)), structure_count, np.array(expected_counts), class_row_counts
        )

    def merge(self, other: DamageTotals | None) -> DamageTotals:
        """Return the sum of these totals and `other`."""
        if other is None:
            return self
        return DamageTotals(
            self.classifier,
            self.assessed_row_count + other.assessed_row_count,
            self.structure_count + other.structure_count,
            self.expected_counts + other.expected_counts,
            self.class_row_counts + other.class_row_counts,
        )

    def format_structure_count(self) -> Message:
        """Return the number of structures with a result, with its noun."""
        return format_asset_count(self.classifier.model, round(self.structure_count))

    def format_summary(self, row_count: int) -> list[Message]:
        """Return the lines on damage for the summary of a run with `row_count` rows."""
        model = self.classifier.model
        count_messages = [
            Message("{state}: {count:,.1f}", state=state.label, count=float(count))
            for state, count in zip(model.states, self.expected_counts, strict=False)
        ]
        lines = [
            Message(
                "Damage, {rows}: {assessed:,} assessed, {missing:,} without a result",
                rows=self.classifier.format_row_count(row_count),
                assessed=self.assessed_row_count,
                missing=row_count - self.assessed_row_count,
            )
        ]
        if self.assessed_row_count and self.classifier.count_column is not None:
            lines.append(
                Message(
                    "Counted from the column {column!r}: {structures}",
                    column=self.classifier.count_column,
                    structures=self.format_structure_count(),
                )
            )
        if self.assessed_row_count:
            lines.append(Message("Expected number with {counts}", counts=join_messages(count_messages, SEMICOLON)))
        return lines
