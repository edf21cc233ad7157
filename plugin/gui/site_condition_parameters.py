"""The parameters for site conditions.

A script or a model can set any of the four basic parameters. In the dialog, the GROUND widget shows only the one
that belongs to the selected source: see site_conditions_widget.py.
"""

from __future__ import annotations

from ...shakefield.i18n import N_
from ...shakefield.options import OptionType, get_declared_options
from ...shakefield.site_conditions.options import SiteConditionOptions
from ...shakefield.site_conditions.providers.online import CHOICE_LABELS
from .form_builder import FormBuilder
from .parameters import build_widget_metadata

_BASIC_OPTIONS = ("ground", "vs30", "vs30_map", "vs30_default")
_GROUND_HELP = N_(
    "Published maps are downloaded when you press Run. A script or a model downloads nothing unless it gives "
    "published, usgs or published+japan-basins. It may also give a file of saved ground."
)


def _list_inapplicable_options(form: FormBuilder) -> list[str]:
    """Return the options that name a site field, if `form` has no INPUT parameter."""
    if form.get_parameter("INPUT") is not None:
        return []
    return [
        name
        for name, option in get_declared_options(SiteConditionOptions).items()
        if option.option_type is OptionType.COLUMN
    ]


def add_site_condition_parameters(form: FormBuilder) -> None:
    """Add the basic site-condition parameters to `form`. Call this after adding INPUT, if there is one."""
    choices = {"": N_("No published maps"), **CHOICE_LABELS}
    form.add_options(SiteConditionOptions, "ground", label=N_("Ground"), help=_GROUND_HELP, choices=choices)
    form.add_options(SiteConditionOptions, "vs30", exclude=_list_inapplicable_options(form))
    form.add_options(
        SiteConditionOptions, "vs30_map", label=N_("Vs30 map: a raster, polygons, points or a J-SHIS file")
    )
    form.get_parameter("VS30_MAP").setMetadata(build_widget_metadata())
    form.add_options(SiteConditionOptions, "vs30_default")


def add_advanced_site_condition_parameters(form: FormBuilder) -> None:
    """Add the other site-condition options to `form`, under Advanced."""
    form.add_options(SiteConditionOptions, exclude=[*_BASIC_OPTIONS, *_list_inapplicable_options(form)], advanced=True)
