"""The ``--language`` option, which every command accepts."""

from __future__ import annotations

from collections.abc import Sequence

import click

from ..i18n import LANGUAGES
from ..messages import Message
from .help import TranslatedOption


def create_language_option() -> TranslatedOption:
    """Return the option. Commands do not receive its value, which `parse_language_argument` reads earlier."""
    return TranslatedOption(
        ["--language"],
        type=click.Choice(list(LANGUAGES)),
        expose_value=False,
        about=Message("Language of messages and help. [default: SHAKEFIELD_LANGUAGE, or else en]"),
    )


def parse_language_argument(arguments: Sequence[str]) -> str | None:
    """Return the language that `arguments` request, or None, even if the rest of the command line is invalid."""
    pre_parser = click.Command(None, params=[click.Option(["--language"])], add_help_option=False)
    context = pre_parser.make_context(None, list(arguments), ignore_unknown_options=True, resilient_parsing=True)
    language = context.params.get("language")
    return language if language in LANGUAGES else None
