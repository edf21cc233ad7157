"""Rewrite the site readers' messages so that their advice applies to a Vs30 map.

The site readers also read maps, but suggest options such as `crs` that apply only to the sites. Each such
option is replaced by a description, and a hint is appended that says how to set it for a map.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...diagnostics import capture_messages, emit_message
from ...errors import InputError
from ...messages import Message, Text, join_messages


class _OptionSubstitute(NamedTuple):
    """The text that replaces an option's name in a message, and the hint to append."""

    name: Text
    hint: Text = ""


def _build_option_substitutes(file_name: str) -> dict[str, _OptionSubstitute]:
    column_hint = Message(
        "A Vs30 map that is a table needs columns called lon and lat, in degrees, or one called mesh_code."
    )
    return {
        "crs": _OptionSubstitute(
            Message("the map's CRS"),
            Message("For a Vs30 map in any CRS but WGS84, give it that CRS in a GIS and save it as a GeoPackage."),
        ),
        "x": _OptionSubstitute("lon", column_hint),
        "y": _OptionSubstitute("lat", column_hint),
        "encoding": _OptionSubstitute(
            Message("the map's encoding"),
            Message("To settle the encoding of a Vs30 map, save it as UTF-8 or as a GeoPackage."),
        ),
        "layer": _OptionSubstitute(Message("`vs30_map`, after {file}|layername=,", file=file_name)),
    }


def _rewrite_message(message: Message, file_name: str) -> Message:
    cited_options = message.find_option_names()
    substitutes = {
        option: substitute
        for option, substitute in _build_option_substitutes(file_name).items()
        if option in cited_options
    }
    if not substitutes:
        return message
    renamed = message.with_option_labels({option: substitute.name for option, substitute in substitutes.items()})
    hints = dict.fromkeys(substitute.hint for substitute in substitutes.values())
    return join_messages([renamed, *hints]).with_category(message.category)


@contextmanager
def rewrite_messages_for_map(file_name: str) -> Iterator[None]:
    """Rewrite the errors and messages emitted within the context so that they apply to the map `get_url_file_name`."""
    try:
        with capture_messages() as messages:
            yield
    except InputError as error:
        raise InputError(_rewrite_message(error.message, file_name)) from None
    for message in messages:
        emit_message(_rewrite_message(message, file_name))
