"""Regenerate the docs' tables of GMMs, logic trees and sample ruptures from the library's registries."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from shakefield.gmm.builtin_trees import BUILTIN_LOGIC_TREES, LogicTreeDefinition
from shakefield.gmm.registry import GMMS, describe_data_ranges
from shakefield.rupture.samples import SAMPLES

ROOT = Path(__file__).parents[1]


def format_markdown_table(header: str, rows: Sequence[tuple[str, ...]]) -> str:
    """Return a Markdown table of `rows`. `header` holds the column names, separated by ``|``."""
    lines = [header.split("|"), ["---"] * len(rows[0]), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def replace_generated_section(page: Path, marker: str, text: str) -> str:
    """Return the content of `page` with `text` between the HTML comment `marker` and the next comment ``end``."""
    return re.sub(rf"(?s)(?<=<!-- {marker} -->\n).*?(?=<!-- end -->)", text, page.read_text("utf-8"))


def _format_weights(logic_tree: LogicTreeDefinition) -> str:
    parts = {
        tectonic_type: ", ".join(f"`{name}` {weight:.4g}" for name, weight in weights.items())
        for tectonic_type, weights in logic_tree.weights.items()
    }
    return "<br>".join(f"{tectonic_type}: {text}" for tectonic_type, text in parts.items())


def render_pages() -> dict[Path, str]:
    """Return the up-to-date content of each page, by its path."""
    gmm_rows = [
        (
            f"`{gmm.name}`",
            f"{gmm.title}. {gmm.usage_notes}",
            "<br>".join(describe_data_ranges(gmm)),
            f"{gmm.periods[0]:g}–{gmm.periods[-1]:g}" if gmm.periods else "None",
            gmm.component,
        )
        for gmm in GMMS.values()
    ]
    citations = "".join(f"- {citation}\n" for citation in dict.fromkeys(gmm.citation for gmm in GMMS.values()))
    sample_rows = [(f"`{name}`", sample.title, sample.source) for name, sample in SAMPLES.items()]
    logic_tree_rows = [
        (f"`{name}`", f"{logic_tree.title}. {logic_tree.usage_notes}", _format_weights(logic_tree))
        for name, logic_tree in BUILTIN_LOGIC_TREES.items()
    ]
    tables = [
        format_markdown_table("Set|For|Weights", logic_tree_rows),
        format_markdown_table("Name|For|Data range|SA periods (s)|Component", gmm_rows),
    ]
    sections = {
        "docs/relation-list.md": "\n".join([*tables, citations]),
        "sample_data/README.md": format_markdown_table("Name|Scenario|Source", sample_rows),
    }
    return {ROOT / name: replace_generated_section(ROOT / name, "generated", text) for name, text in sections.items()}


if __name__ == "__main__":
    for path, content in render_pages().items():
        path.write_text(content, "utf-8")
