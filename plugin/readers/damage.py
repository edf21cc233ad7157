"""Construction of the asset classifier from the damage parameters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...shakefield.damage.classifier import AssetClassifier, create_asset_classifier
from ...shakefield.damage.options import DamageOptions
from ...shakefield.damage.registry import create_optional_damage_model
from ...shakefield.diagnostics import capture_messages
from ...shakefield.type_aliases import Array, ColumnName
from .run_context import RunContext
from .sites import read_site_features


def _read_input_column(run_context: RunContext, column: ColumnName) -> Array:
    """Return one column of the sites, in a separate pass over their features."""
    with capture_messages():  # the main pass emits the same messages
        rows = read_site_features(run_context)
        return np.concatenate([rows.get_array(batch, str(column)) for batch in rows.iterate_batches()])


def build_asset_classifier(run_context: RunContext, columns: Sequence[ColumnName] | None) -> AssetClassifier | None:
    """Return the classifier for sites with `columns` (None without sites), or None if no damage model is selected."""
    model = create_optional_damage_model(run_context.get_options(DamageOptions))
    if model is not None:
        for file in model.files:
            run_context.protect_file(file)
    return create_asset_classifier(model, columns, partial(_read_input_column, run_context))
