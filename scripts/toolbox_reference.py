"""Generate the Toolbox reference from the algorithms' definitions. Requires QGIS's Python."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any


def _format_parameter_row(parameter: Any) -> str:
    default = parameter.defaultValue()
    default_text = f"`{default}`" if isinstance(default, (str, int, float)) else ""
    default_cell = default_text or ("optional" if parameter.checkValueIsAcceptable(None) else "required")
    return f"| `{parameter.name()}` | {parameter.description()} | {default_cell} | {parameter.help()} |\n"


def render_reference() -> str:
    """Return the reference as Markdown. The plugin must be loaded."""
    from qgis.core import QgsApplication

    text = (
        "# Toolbox reference\n\nGenerated from the algorithms by `make docs`. [QGIS](qgis.md) shows how to use them.\n"
    )
    algorithms = QgsApplication.processingRegistry().providerById("shakefield").algorithms()
    for algorithm in sorted(algorithms, key=lambda algorithm: (algorithm.group(), algorithm.displayName())):
        text += f"\n## {algorithm.displayName()}\n\n`{algorithm.id()}`\n\n" + "\n\n".join(algorithm.HELP)
        text += "\n\n| Parameter | Label | Default | Notes |\n| --- | --- | --- | --- |\n"
        text += "".join(map(_format_parameter_row, algorithm.parameterDefinitions()))
    return text


if __name__ == "__main__":
    from qgis_session import start_qgis

    start_qgis()
    Path(sys.argv[1]).write_text(render_reference(), "utf-8")
    os._exit(0)  # QGIS 3.22 can crash during interpreter shutdown
