"""Construction of a damage model from its options."""

from __future__ import annotations

import os
from collections.abc import Callable

from ..errors import InputError
from ..messages import format_list
from ..options import get_declared_options
from .base import DamageModel
from .hazus.bridges import HazusBridgeModel
from .hazus.buildings import HazusBuildingModel
from .hazus.liquefaction import HazusLiquefactionModel
from .japan.buildings import JapanBuildingModel
from .openquake.custom_model import CustomDamageModel
from .options import DamageOptions, parse_fields

BUILT_IN_MODELS: dict[str, Callable[[DamageOptions], DamageModel]] = {
    model.name: model for model in (HazusBuildingModel, HazusBridgeModel, JapanBuildingModel, HazusLiquefactionModel)
}


def list_provided_options(options: DamageOptions) -> list[str]:
    """Return the names of the `options`, other than `damage`, that differ from their defaults."""
    provided_names = []
    for name, declaration in get_declared_options(DamageOptions).items():
        value = getattr(options, name)
        if name != "damage" and value is not declaration.default and value not in (None, "", (), [], {}):
            provided_names.append(name)
    return provided_names


def _select_model(options: DamageOptions) -> DamageModel:
    name = str(options.damage)
    if name.strip().lower() in BUILT_IN_MODELS:
        return BUILT_IN_MODELS[name.strip().lower()](options)
    if isinstance(options.damage, (str, os.PathLike)) and os.path.isfile(os.path.expanduser(name)):
        return CustomDamageModel(options)
    raise InputError(
        "{name!r} is neither a damage model ({models}) nor a fragility file. Check `damage`.",
        name=name,
        models=format_list(BUILT_IN_MODELS),
    )


def create_optional_damage_model(options: DamageOptions) -> DamageModel | None:
    """Return the model that `options` select, or None. Raise InputError for a setting without a model."""
    if options.damage not in (None, ""):
        return create_damage_model(options)
    for option_name in list_provided_options(options):
        raise InputError("`{option}` sets up a damage model, but none is chosen. Set `damage`.", option=option_name)
    return None


def create_damage_model(options: DamageOptions) -> DamageModel:
    """Return the model that `options` select. Raise InputError for an option or field that it does not use."""
    model = _select_model(options)
    for option_name in list_provided_options(options):
        if option_name not in ("fields", *model.supported_options):
            raise InputError(
                "`{option}` does not apply to {model}. Leave it out.", option=option_name, model=model.name
            )
    field_names = [field.name for field in model.fields]
    for name in parse_fields(options.fields):
        if name not in field_names:
            raise InputError(
                "`fields` names {name!r}, which {model} does not read. It reads: {known}.",
                name=name,
                model=model.name,
                known=format_list(field_names),
            )
    return model
