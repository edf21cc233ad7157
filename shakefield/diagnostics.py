"""Non-fatal warnings and info messages.

A *warning* concerns the reliability of a result. In Python it is a `ShakefieldWarning`.
An *info message* records an automatic choice. In Python it goes to the ``shakefield`` logger at level INFO.
The command and QGIS capture both, and display them themselves.
"""

from __future__ import annotations

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

from .errors import ShakefieldWarning
from .messages import Message, MessageCategory, Text, to_message

_logger = logging.getLogger("shakefield")


class _Capture(NamedTuple):
    messages: list[Message]
    on_message: Callable[[Message], None] | None


# Outermost first. warnings.catch_warnings is unsuitable: it is process-wide, and QGIS runs algorithms concurrently.
_capture_stack: ContextVar[tuple[_Capture, ...]] = ContextVar("listeners", default=())


def _find_stack_level() -> int:
    """Return the `stacklevel` of the first frame outside this package, for `warnings.warn`."""
    internal_paths = (os.path.dirname(__file__) + os.sep, contextlib.__file__)
    level = 1
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(internal_paths):
        level += 1
        frame = frame.f_back
    return level


def emit_message(message: Message) -> None:
    """Send `message` to the innermost `capture_messages` context, or else to Python's logging or warnings."""
    captures = _capture_stack.get()
    if captures:
        messages, on_message = captures[-1]
        if message not in messages:
            messages.append(message)
            if on_message:
                on_message(message)
    elif message.category is MessageCategory.INFO:
        _logger.info(message.translate())
    else:
        warnings.warn(message.translate(), ShakefieldWarning, stacklevel=_find_stack_level())


def warn(template: Text, /, **values: object) -> None:
    """Emit a warning about the input files or options."""
    emit_message(to_message(template, values).with_category(MessageCategory.WARNING))


def warn_in_report(template: Text, /, **values: object) -> None:
    """Emit a warning that affects the results, and so is also printed in the report."""
    emit_message(to_message(template, values).with_category(MessageCategory.REPORT_WARNING))


def log_info(template: Text, /, **values: object) -> None:
    """Emit an info message that records an automatic choice."""
    emit_message(to_message(template, values).with_category(MessageCategory.INFO))


@contextlib.contextmanager
def capture_messages(
    on_message: Callable[[Message], None] | None = None, forward: bool = False
) -> Iterator[list[Message]]:
    """Capture this thread's warnings and info messages in the yielded list, without duplicates.

    `on_message` is called with each new message. If `forward` is true, the messages are emitted again when the
    context exits, even on an exception, which they may explain.
    """
    capture = _Capture([], on_message)
    token = _capture_stack.set((*_capture_stack.get(), capture))
    try:
        yield capture.messages
    finally:
        _capture_stack.reset(token)
        if forward:
            for message in capture.messages:
                emit_message(message)


def filter_warnings(messages: Iterable[Message]) -> list[Message]:
    """Return the warnings in `messages`."""
    return [message for message in messages if message.category is not MessageCategory.INFO]


def filter_info_messages(messages: Iterable[Message]) -> list[Message]:
    """Return the info messages in `messages`."""
    return [message for message in messages if message.category is MessageCategory.INFO]


def get_captured_info_messages() -> list[Message]:
    """Return the info messages captured so far in this thread, for the outputs' provenance."""
    messages = [message for capture in _capture_stack.get() for message in capture.messages]
    return list(dict.fromkeys(filter_info_messages(messages)))
