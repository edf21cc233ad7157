"""``shakefield relations``."""

from __future__ import annotations

import click

from ..gmm.base import GroundMotionModel
from ..gmm.builtin_trees import BUILTIN_LOGIC_TREES, RECOMMENDED, LogicTreeDefinition
from ..gmm.logic_tree import parse_gmm_name
from ..gmm.registry import GMMS, describe_data_ranges, describe_period_range
from ..messages import SEMICOLON, Message, Text, format_list, join_messages, translate
from .command import TransactionalCommand
from .help import wrap_help_text
from .output import echo_lines

_TEXT_WIDTH = 94  # in columns, excluding the indent


def _describe_logic_tree(logic_tree: LogicTreeDefinition) -> list[Text]:
    paragraphs: list[Text] = [Message(logic_tree.usage_notes)]
    for tectonic_type, weights in logic_tree.weights.items():
        branch_list = ", ".join(f"{name} {weight:.4g}" for name, weight in weights.items())
        paragraphs.append(f"{tectonic_type}: {branch_list}")
    return paragraphs


def _describe_gmm(gmm: GroundMotionModel) -> list[Text]:
    if gmm.site_classes:
        site_term_text = Message("Site classes: {classes}", classes=format_list(reversed(gmm.site_classes.names)))
    else:
        site_term_text = Message("Uses Vs30 itself")
    imt_list = format_list([*gmm.native_imts, describe_period_range(gmm)])
    return [
        Message(gmm.usage_notes),
        Message("Data: {ranges}", ranges=join_messages(describe_data_ranges(gmm), SEMICOLON)),
        join_messages([imt_list, Message(gmm.component)], SEMICOLON),
        join_messages([site_term_text, Message("needs {inputs}", inputs=format_list(gmm.required_inputs))], SEMICOLON),
        gmm.citation,
    ]


def _build_entry(name: str) -> tuple[Message, list[Text]]:
    """Return the title and the descriptive paragraphs of the GMM or logic tree `name`."""
    if name == RECOMMENDED:
        rule = Message("The rupture's own relation, or else the set for its region and kind. It says which.")
        return Message("our advice"), [rule]
    if name in BUILTIN_LOGIC_TREES:
        return Message(BUILTIN_LOGIC_TREES[name].title), _describe_logic_tree(BUILTIN_LOGIC_TREES[name])
    return Message(GMMS[name].title), _describe_gmm(GMMS[name])


@click.command(
    "relations",
    cls=TransactionalCommand,
    about=[Message("List the ground-motion relations and their sets, or those in NAMES, and what they cover.")],
)
@click.argument("names", nargs=-1)
def command(names: tuple[str, ...]) -> None:
    selected_names = [parse_gmm_name(name) for name in names] or [RECOMMENDED, *BUILTIN_LOGIC_TREES, *GMMS]
    for name in selected_names:
        title, paragraphs = _build_entry(name)
        echo_lines(f"{name}  ({title.translate()})")
        for paragraph in paragraphs:
            first_line, *continuation_lines = wrap_help_text(translate(paragraph), _TEXT_WIDTH)
            echo_lines("    " + first_line)
            for line in continuation_lines:
                echo_lines("      " + line)
        echo_lines("")
