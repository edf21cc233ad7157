"""The result columns of a damage model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...damage.base import ClassifiedAssets, DamageModel, DamageState
from ...messages import Message
from ...type_aliases import Array
from ..columns import Column

DAMAGE_CLASS = Column("damage_class", Message("Damage curves used"), is_text=True)
JMA_TAU_COLUMN = Column("jma_tau", Message("JMA between-event sigma"))
P_NONE = Column("p_none", Message("Chance of no damage"))


def make_state_column(state: DamageState) -> Column:
    """Return the column of the probability of being in exactly `state`."""
    return Column(f"p_{state.name}", Message("Chance of {state}", state=state.label))


def format_state_or_worse(model: DamageModel, state_index: int) -> Message:
    """Return a label such as ``extensive damage or worse``. The last state's label has no ``or worse``."""
    label = model.states[state_index].label
    if state_index == len(model.states) - 1:
        return Message("{state}", state=label)
    return Message("{state} or worse", state=label)


def make_ranking_column(model: DamageModel) -> Column:
    """Return the column of `model` by which maps are coloured and sites are ranked."""
    if model.has_single_output:
        return make_state_column(model.states[0])
    return Column(
        "p_serious", Message("Chance of {state}", state=format_state_or_worse(model, model.serious_state_index))
    )


def list_damage_columns(model: DamageModel) -> list[Column]:
    """Return the result columns of `model`, in output order."""
    if model.has_single_output:
        return [make_ranking_column(model)]
    columns = [DAMAGE_CLASS, P_NONE, *map(make_state_column, model.states), make_ranking_column(model)]
    return list(dict.fromkeys(columns))  # the last state of a custom model may itself be named serious


def compute_damage_columns(model: DamageModel, assets: ClassifiedAssets, poes: Array) -> dict[Column, Array]:
    """Return the values of every damage column, from `poes`, the probability of each state or worse.

    The class column holds indices into the model's `classes`.
    """
    values = {make_ranking_column(model): poes[model.serious_state_index]}
    if model.has_single_output:
        return values
    values[DAMAGE_CLASS] = assets.class_indices
    values[P_NONE] = 1 - poes[0]
    for state_index, state in enumerate(model.states[:-1]):
        values[make_state_column(state)] = np.maximum(poes[state_index] - poes[state_index + 1], 0)
    values[make_state_column(model.states[-1])] = poes[-1]
    return values


def stack_state_probabilities(model: DamageModel, values: Mapping[str, object]) -> Array:
    """Return the probability of being in each state, as (state, site), from the named columns in `values`."""
    return np.array([values[make_state_column(state).name] for state in model.states], float)


def accumulate_states(per_state: Array) -> Array:
    """Convert probabilities or counts of each state to those of each state or worse, along the first axis."""
    return np.cumsum(per_state[::-1], axis=0)[::-1]
