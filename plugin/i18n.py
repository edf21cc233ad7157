"""Language selection from the QGIS locale, and translated labels."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsSettings

from ..shakefield.calculators.columns import Column
from ..shakefield.i18n import ENGLISH, get_current_language, set_host_language, tr
from ..shakefield.version import __version__


def get_field_alias(column: Column) -> str:
    """Return the translated label of the result `column`."""
    return column.label.translate()


def format_version_credit() -> str:
    """Return the version for a help or page footer. In a translation, append the machine-translation notice."""
    version = f"Shakefield {__version__}"
    if get_current_language() == ENGLISH:
        return version
    return f"{version} — " + tr("This text was translated by an AI model, and no native speaker has checked it.")


def use_qgis_language() -> None:
    """Set the library's language to that of QGIS, if there is a catalogue for it."""
    # This setting holds the startup language, whether it came from the options, --lang or the system.
    set_host_language(str(QgsSettings().value("locale/userLocale") or QgsApplication.locale()))
