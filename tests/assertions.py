"""Assertions about errors, warnings and info messages. They depend only on the core."""

import re
from contextlib import contextmanager
from pathlib import Path

import pytest

import shakefield as sf
from shakefield.diagnostics import capture_messages, filter_info_messages

ROOT = Path(__file__).parents[1]


def raises_input_error(pattern):
    """Return a context manager that expects an `InputError` matching `pattern`."""
    return pytest.raises(sf.InputError, match=pattern)


def emits_warning(pattern):
    """Return a context manager that expects a `ShakefieldWarning` matching `pattern`."""
    return pytest.warns(sf.ShakefieldWarning, match=pattern)


@contextmanager
def logs_info(pattern):
    """Assert that the block logs an info message matching `pattern`."""
    with capture_messages(forward=True) as messages:
        yield
    assert any(re.search(pattern, str(message)) for message in filter_info_messages(messages)), messages
