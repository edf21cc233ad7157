"""Translated help text, wrapped to the terminal's width."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import click

from ..i18n import N_, tr
from ..messages import Message, Text, translate

# click's built-in texts, marked for extraction. The formatter translates them.
_USAGE = N_("Usage:")
_CLICK_TEXTS = (N_("Options"), N_("Commands"), N_("Show this message and exit."), N_("Show the version and exit."))
_WIDE_RANGES = "\u3000-\u30ff\u4e00-\u9fff\uff00-\uff60"  # Japanese characters, which take two columns each
_NO_BREAK_BEFORE = "、。，）」・ー"
_NO_BREAK_AFTER = "（「"
_UNBREAKABLE_TOKEN_PATTERN = re.compile(
    rf"""\s* [{_NO_BREAK_AFTER}]*
    (?: \[ [{_WIDE_RANGES}]+ \S    # a tag, such as that of a required flag
      | [{_WIDE_RANGES}]           # one wide character
      | [^\s{_WIDE_RANGES}]+       # a word
    ) [{_NO_BREAK_BEFORE}]*""",
    re.VERBOSE,
)
_MAX_TERM_WIDTH = 30  # in columns; a longer flag's description starts on the next line


def _compute_display_width(text: str) -> int:
    return len(text) + len(re.findall(f"[{_WIDE_RANGES}]", text))


def wrap_help_text(text: str, width: int) -> list[str]:
    """Wrap `text` to `width` columns. Unlike textwrap and click, count Japanese characters as two columns."""
    lines = [""]
    for token in _UNBREAKABLE_TOKEN_PATTERN.findall(" ".join(text.split())):
        if lines[-1] and _compute_display_width(lines[-1] + token) > width:
            lines.append(token.lstrip())
        else:
            lines[-1] += token
    return lines


class _HelpFormatter(click.HelpFormatter):
    def write_usage(self, prog: str, args: str = "", prefix: str | None = None) -> None:
        super().write_usage(prog, args, prefix=f"{tr(_USAGE)} ")

    def write_heading(self, heading: str) -> None:
        super().write_heading(tr(heading))

    def _write_line(self, line: str) -> None:
        self.write((" " * self.current_indent + line).rstrip() + "\n")

    def write_text(self, text: str) -> None:
        """Write each line of `text` as a paragraph. Indented lines, such as examples, are not wrapped."""
        for paragraph in text.splitlines():
            if paragraph.startswith(" "):
                self._write_line(paragraph)
                continue
            for line in wrap_help_text(paragraph, self.width - self.current_indent):
                self._write_line(line)

    def write_dl(self, rows: Iterable[tuple[str, str]], col_max: int = _MAX_TERM_WIDTH, col_spacing: int = 2) -> None:
        """Write `rows` as a definition list: flags or commands on the left, and descriptions on the right."""
        rows = list(rows)
        margin = min(max(len(term) for term, _ in rows), col_max) + col_spacing
        for term, description in rows:
            term_text = term
            if len(term) + col_spacing > margin:
                self._write_line(term)
                term_text = ""
            for line in wrap_help_text(tr(description), self.width - self.current_indent - margin):
                self._write_line(term_text.ljust(margin) + line)
                term_text = ""


class _HelpContext(click.Context):
    formatter_class = _HelpFormatter


class TranslatedCommand(click.Command):
    """A command whose help paragraphs, `about`, are translated when they are displayed."""

    context_class = _HelpContext

    def __init__(self, *args: Any, about: Sequence[Text], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.about = about

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.indentation():
            for paragraph in self.about:
                formatter.write_paragraph()
                formatter.write_text(translate(paragraph))


class TranslatedOption(click.Option):
    """An option whose help, `about`, is translated when displayed. Messages refer to it by `python_name`."""

    def __init__(self, *args: Any, about: Text, python_name: str | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.about = about
        self.python_name = python_name or str(self.name)

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        record = super().get_help_record(ctx)
        if record is None:
            return None
        flag_text, _ = record
        help_text = Message("{about} [required]", about=self.about) if self.required else self.about
        return flag_text, translate(help_text)
