"""Render the Jinja2 templates of the HTML reports."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..i18n import get_current_language, tr

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def _create_environment(template_directory: Path) -> Environment:
    """Return the environment that loads templates from `template_directory` and caches them once compiled."""
    import jinja2  # imported here to keep it out of the command's start-up time

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template_directory),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["tr"] = tr
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment


def render_template(template_path: Path, context: Mapping[str, object]) -> str:
    """Render the template at `template_path` with the variables in `context`, escaping each value.

    The template also gets ``language``, the current language's code; ``tr``; and the filter ``base64``.
    """
    template = _create_environment(template_path.parent).get_template(template_path.name)
    return template.render(context, language=get_current_language())
