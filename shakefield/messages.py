"""Lazily translated messages: a template and its values, rendered only when a front end displays them.

    Message("{sites} of {total:,} took `vs30_default`.", sites=format_count(3, "site"), total=48)

The template must be a string literal, because it is the key in the translation catalogue. A value that
needs translation, unlike the user's own text, is also a `Message`. An option is referred to by its Python
name in backticks, which the command replaces with its flag and QGIS with its label.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from copy import copy
from enum import Enum, auto

from .i18n import ENGLISH, N_, tr, use_language


class MessageCategory(Enum):
    """The severity of a message, and where it is displayed."""

    REPORT_WARNING = auto()  # a warning that affects the results, and so is also printed in the report
    WARNING = auto()  # an error, or a warning about the input files or options
    INFO = auto()  # a record of an automatic choice, which needs no action


class Message:
    """A translatable text. `str` renders it in English, for provenance and flags; `translate` localises it."""

    def __init__(self, template: str, /, **values: object) -> None:
        self.template = template
        self.values = values
        self.category = MessageCategory.WARNING
        self._option_labels: Mapping[str, Text] = {}

    def with_category(self, category: MessageCategory) -> Message:
        """Return a copy of the message with `category`."""
        message = copy(self)
        message.category = category
        return message

    def with_option_labels(self, labels: Mapping[str, Text]) -> Message:
        """Return a copy of the message that renders backticked option names as their entries in `labels`."""
        message = copy(self)
        message._option_labels = {**labels, **self._option_labels}
        return message

    def find_option_names(self) -> set[str]:
        """Return the backticked option names in the message, which are the same in every language."""
        return set(re.findall(r"`(\w+)`", str(self)))

    def translate(self) -> str:
        """Render the message in the current language."""
        text = self._format_template()
        if not self._option_labels:
            return text
        return re.sub(r"`(\w+)`", lambda match: translate(self._option_labels.get(match[1], match[0])), text)

    def _format_template(self) -> str:
        if not self.values:  # any braces are then literal
            return tr(self.template)
        values = {
            name: value.translate() if isinstance(value, Message) else value for name, value in self.values.items()
        }
        return tr(self.template).format(**values)

    def __str__(self) -> str:
        with use_language(ENGLISH):
            return self.translate()

    def __repr__(self) -> str:
        return f"<Message: {self}>"

    def __bool__(self) -> bool:
        return bool(str(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


Text = str | Message  # a plain `str` is user input, or a name that is not translated


def translate(text: object) -> str:
    """Render `text` in the current language if it is a `Message`; otherwise return ``str(text)``."""
    return text.translate() if isinstance(text, Message) else str(text)


def to_message(template: Text, values: Mapping[str, object]) -> Message:
    """Return `template` if it is already a `Message`; otherwise build one from it and `values`."""
    return template if isinstance(template, Message) else Message(template, **values)


class _JoinedMessage(Message):
    """A sequence of parts. Its template is the separator."""

    def __init__(self, separator: str, parts: list[object]) -> None:
        super().__init__(separator)
        self._parts = parts

    def _format_template(self) -> str:
        text = tr(self.template).join(map(translate, self._parts))
        return text.replace("。 ", "。")  # Japanese has no space between sentences


COMMA = N_(", ")
SEMICOLON = N_("; ")


def join_messages(parts: Iterable[object], separator: str = " ") -> Message:
    """Join the non-empty `parts` with `separator` into one message."""
    return _JoinedMessage(separator, [part for part in parts if str(part)])


def format_list(items: Iterable[object], max_items: int = 15) -> Message:
    """Join `items` with commas, truncating the list after `max_items`."""
    all_items = list(items)
    visible_items = _JoinedMessage(COMMA, all_items[:max_items])
    if len(all_items) > max_items:
        return Message("{shown} and {count} more", shown=visible_items, count=len(all_items) - max_items)
    return visible_items or Message("none")


def build_count_template(noun: str, is_plural: bool) -> str:
    """Return the catalogue key for a count of `noun`."""
    return "{count:,} " + noun + ("s" if is_plural else "")


def format_count(count: int, noun: str) -> Message:
    """Return `count` with the singular or plural of `noun`, such as ``1 site`` or ``1,200 sites``."""
    return Message(build_count_template(noun, is_plural=count != 1), count=count)
