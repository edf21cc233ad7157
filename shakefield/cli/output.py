"""Console output: results and info messages go to stdout, and warnings and errors to stderr."""

from __future__ import annotations

import errno
import os
import sys
from typing import IO

import click

from ..messages import Message, MessageCategory, Text, format_list, join_messages, translate
from .help import TranslatedOption


def _print_line(text: str, err: bool = False) -> None:
    """Print `text`. If the reader has closed the pipe, as `head` does, discard it, so that the run still commits."""
    try:
        click.echo(text, err=err)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL
            raise
        with open(os.devnull, "w") as null_device:
            os.dup2(null_device.fileno(), (sys.stderr if err else sys.stdout).fileno())


def echo_lines(*lines: Text) -> None:
    """Translate each of `lines` and print it to stdout."""
    for line in lines:
        _print_line(translate(line))


def format_cli_message(message: Message, command: click.Command | None) -> str:
    """Translate `message` as one line, with option names replaced by the flags of `command`."""
    parameters = command.params if command else []
    flag_by_name = {flag.python_name: flag.opts[-1] for flag in parameters if isinstance(flag, TranslatedOption)}
    # If two options share a Python name, as --crs and --rupture-crs do, the flag with that exact name wins.
    flag_by_name.update({str(parameter.name): parameter.opts[-1] for parameter in parameters})
    return " ".join(message.with_option_labels(flag_by_name).translate().split())


def echo_message(message: Message, command: click.Command | None) -> None:
    """Print `message` to stdout if it is informational, and otherwise to stderr as a warning."""
    text = format_cli_message(message, command)
    if message.category is MessageCategory.INFO:
        _print_line(text)
    else:
        _print_line(Message("Warning: {caveat}", caveat=text).translate(), err=True)


def show_library_warning(message: Warning | str, *_location: object, **_output: object) -> None:
    """Replace `warnings.showwarning`: print a library's warning as one line, without its source file and code."""
    _print_line(Message("Warning: {caveat}", caveat=" ".join(str(message).split())).translate(), err=True)


class CommandError(click.ClickException):
    """Ends the command with a one-line error on stderr."""

    def show(self, file: IO[str] | None = None) -> None:
        click.echo(Message("Error: {cause}", cause=self.message).translate(), file, err=True)


class CommandUsageError(CommandError):
    """Raised when the command line cannot be parsed."""

    exit_code = click.UsageError.exit_code


def translate_usage_error(error: click.UsageError) -> Message:
    """Return a translatable message for `error`, since click's own messages are only in English."""
    if isinstance(error, click.MissingParameter) and error.param and error.ctx:
        name = error.param.get_error_hint(error.ctx)
        if isinstance(error.param, click.Argument):
            return Message("Missing argument {name}.", name=name)
        return Message("Missing option {name}.", name=name)
    if isinstance(error, click.BadParameter) and error.param and error.ctx:
        name = error.param.get_error_hint(error.ctx)
        return Message("Invalid value for {name}: {cause}", name=name, cause=error.message)
    if isinstance(error, click.NoSuchOption):
        unknown = Message("No such option: {name}.", name=error.option_name)
        if not error.possibilities:
            return unknown
        return join_messages(
            [unknown, Message("Did you mean {names}?", names=format_list(sorted(error.possibilities)))]
        )
    return Message("The command line is not understood: {cause}", cause=error.format_message())
