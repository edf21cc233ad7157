"""The base class of subcommands, each of which runs as one output transaction."""

from __future__ import annotations

from typing import Any

import click

from ..messages import Message
from ..storage.transaction import transaction
from .help import TranslatedCommand
from .language import create_language_option
from .output import echo_lines


class _PathType(click.ParamType):
    """A path that is passed through unchanged. The library opens the file and reports any error."""

    name = "file"


INPUT_PATH = _PathType()  # an input file; some options also accept a sample, a column or a number
OUTPUT_PATH = _PathType()


def _collect_paths(ctx: click.Context, path_type: _PathType) -> list[str]:
    """Return the values in `ctx` of the parameters of `path_type`, which is `INPUT_PATH` or `OUTPUT_PATH`."""
    paths: list[str] = []
    for parameter in ctx.command.params:
        value = ctx.params.get(str(parameter.name))
        if parameter.type is not path_type or not value:
            continue
        if isinstance(value, str):
            paths.append(value)
        else:  # a repeatable option
            paths.extend(value)
    return paths


class TransactionalCommand(TranslatedCommand):
    """Validates the output paths first, commits all outputs together at the end, and prints their names."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params.append(create_language_option())

    def invoke(self, ctx: click.Context) -> None:
        with transaction(_collect_paths(ctx, INPUT_PATH), protect_process_inputs=False) as active_transaction:
            for output in _collect_paths(ctx, OUTPUT_PATH):
                active_transaction.validate_output(output)
            super().invoke(ctx)
        for path in active_transaction.written_paths:
            echo_lines(Message("Wrote {file}", file=path))
