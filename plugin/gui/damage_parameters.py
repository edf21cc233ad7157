"""The parameters that select and configure a damage model."""

from __future__ import annotations

from ...shakefield.damage.hazus.bridges import HazusBridgeModel
from ...shakefield.damage.hazus.buildings import HazusBuildingModel
from ...shakefield.damage.hazus.liquefaction import HazusLiquefactionModel
from ...shakefield.damage.japan.buildings import JapanBuildingModel
from ...shakefield.damage.openquake.custom_model import CustomDamageModel
from ...shakefield.damage.options import MODEL_CHOICES, ZONES, DamageOptions
from ...shakefield.i18n import N_, get_current_language, tr
from ...shakefield.options import get_declared_options
from .form_builder import FormBuilder
from .parameters import DAMAGE_LIST_TYPE, set_parameter_choices

_BUILT_IN_MODELS = (HazusBuildingModel, JapanBuildingModel, HazusBridgeModel, HazusLiquefactionModel)
_BASIC_OPTIONS = ("zone", "mapping")
_ZONE_LABELS = {
    "": N_("Choose one, unless the sites have design levels"),
    **{zone: zone for zone in ZONES},
    "4": N_("4, the strictest"),
    "0": N_("0, no seismic design"),
}


def _build_model_labels(required: bool) -> dict[str, str]:
    """Return the labels by model name. In Japanese, the Japanese building model comes first."""
    names = [model.name for model in _BUILT_IN_MODELS]
    if get_current_language() == "ja":
        names.sort(key=lambda name: name != JapanBuildingModel.name)
    labels = {"": tr("Choose…") if required else tr("Places only: shaking, without damage")}
    for name in names:
        labels[name] = tr(MODEL_CHOICES[name])
    return labels


def _add_model_dependency(form: FormBuilder, option_name: str) -> None:
    """Show `option_name` only for the models that accept it. An unlisted DAMAGE value is a fragility file."""
    parameter = form.option_groups[DamageOptions][option_name].parameter
    supporting_models = [model.name for model in _BUILT_IN_MODELS if option_name in model.supported_options]
    if option_name == "fields":
        form.add_dependency(parameter, "DAMAGE", disabling_values=[""])
    elif option_name in CustomDamageModel.supported_options:
        form.add_dependency(
            parameter,
            "DAMAGE",
            disabling_values=["", *(name for name in MODEL_CHOICES if name not in supporting_models)],
        )
    else:
        form.add_dependency(parameter, "DAMAGE", enabling_values=supporting_models)


def add_damage_parameters(form: FormBuilder, required: bool = False) -> None:
    """Add DAMAGE to `form`, with the basic parameters that some models need."""
    form.add_options(DamageOptions, "damage", label=N_("What the sites are"), required=required)
    set_parameter_choices(form.get_parameter("DAMAGE"), DAMAGE_LIST_TYPE, _build_model_labels(required), {})
    form.add_options(DamageOptions, "zone", choices=_ZONE_LABELS)
    form.add_options(DamageOptions, "mapping", advanced=False)
    for option_name in _BASIC_OPTIONS:
        _add_model_dependency(form, option_name)


def add_advanced_damage_parameters(form: FormBuilder, fields_parameter: str = "FIELDS") -> None:
    """Add the other damage options under Advanced. Set `fields_parameter` if `form` already uses the name FIELDS."""
    advanced_names = [
        option_name
        for option_name in get_declared_options(DamageOptions)
        if option_name not in ("damage", *_BASIC_OPTIONS)
    ]
    for option_name in advanced_names:
        overrides = {"parameter": fields_parameter} if option_name == "fields" else {}
        form.add_options(DamageOptions, option_name, advanced=True, **overrides)
        _add_model_dependency(form, option_name)
