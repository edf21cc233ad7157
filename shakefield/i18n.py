"""Language selection, and the translation catalog shared by the library, the command and QGIS.

Each language has a gettext catalog in ``locale/``, whose keys are the English texts. Column names, flag values
and provenance records are never translated, because programs read them.
"""

from __future__ import annotations

import gettext
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

ENGLISH = "en"
LANGUAGES = {ENGLISH: "English", "ja": "日本語"}
LOCALE_DIRECTORY = Path(__file__).with_name("locale")
DOMAIN = "shakefield"

_language_override: ContextVar[str | None] = ContextVar("language", default=None)
_host_language: list[str] = []  # empty until the host application sets it


def N_(text: str) -> str:
    """Mark `text` for extraction into the catalogue. It is translated later, when it is displayed."""
    return text


def parse_language_code(locale_name: str) -> str | None:
    """Return the key of `LANGUAGES` for a locale such as ``ja`` or ``ja_JP.UTF-8``, or None if unsupported."""
    code = locale_name.strip().lower().replace("-", "_").partition("_")[0]
    return code if code in LANGUAGES else None


def set_host_language(locale_name: str) -> None:
    """Set the default language of all threads to `locale_name`, that of the host application, such as QGIS."""
    _host_language[:] = [parse_language_code(locale_name) or ENGLISH]


def get_current_language() -> str:
    """Return the first that is set of: `use_language`'s language, the host's, SHAKEFIELD_LANGUAGE, English."""
    override = _language_override.get()
    if override:
        return override
    if _host_language:
        return _host_language[0]
    return parse_language_code(os.environ.get("SHAKEFIELD_LANGUAGE", "")) or ENGLISH


@contextmanager
def use_language(language: str | None) -> Iterator[None]:
    """Use `language`, a key of `LANGUAGES`, in this thread within the context. None keeps the current one."""
    token = _language_override.set(language or _language_override.get())
    try:
        yield
    finally:
        _language_override.reset(token)


@cache
def _load_translations(language: str) -> gettext.NullTranslations:
    """Load the compiled catalog of `language`. English has none, and so falls back on the texts themselves."""
    return gettext.translation(DOMAIN, LOCALE_DIRECTORY, [language], fallback=language == ENGLISH)


def tr(text: str) -> str:
    """Translate the fixed `text` into the current language. A text with values in it is a `Message`."""
    # "" is the key of gettext's header.
    return _load_translations(get_current_language()).gettext(text) if text else text
