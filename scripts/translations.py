"""Update and compile the gettext catalogs: ``python scripts/translations.py``.

Each ``.po`` file gets an entry for every text in the source, and loses the obsolete ones. Texts that lack a translation
are printed; fill them in, and run this again to compile the ``.mo`` file that Shakefield reads.
"""

import ast
import sys
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path

import jinja2.ext
from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from shakefield.i18n import DOMAIN, ENGLISH, LANGUAGES, LOCALE_DIRECTORY  # noqa: E402
from shakefield.messages import build_count_template  # noqa: E402

# The functions whose first argument is a translatable text.
TEXT_FUNCTIONS = ("N_", "tr", "Message", "InputError", "warn", "warn_in_report", "log_info")
_FIXED_DATE = datetime(2027, 1, 1, tzinfo=UTC)  # keeps the compiled catalog reproducible


def iter_calls() -> Iterator[tuple[Path, str, ast.Call]]:
    """Yield the file, the function name and the node of each call in the source that has a positional argument."""
    for directory in ("shakefield", "plugin", "processing_algorithms"):
        for file in sorted((ROOT / directory).rglob("*.py")):
            for node in ast.walk(ast.parse(file.read_text("utf-8"))):
                if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.args:
                    yield file, node.func.id, node


def extract_texts() -> dict[str, Path]:
    """Return every translatable text in alphabetical order, with the first file that has it.

    Babel's extractor cannot serve, since a count's template is built from the noun that `counted` is given.
    """
    texts: dict[str, Path] = {}
    for file, name, call in iter_calls():
        first, last = call.args[0], call.args[-1]
        if name in TEXT_FUNCTIONS and isinstance(first, ast.Constant):
            texts.setdefault(str(first.value), file)
        elif name == "format_count" and isinstance(last, ast.Constant):
            for is_plural in (False, True):
                texts.setdefault(build_count_template(str(last.value), is_plural), file)
    for file in sorted((ROOT / "shakefield").rglob("templates/*.html")):
        template = jinja2.Environment(autoescape=True).parse(file.read_text("utf-8"))
        for _, _, text in jinja2.ext.extract_from_ast(template, ["tr"]):
            texts.setdefault(str(text), file)
    return dict(sorted(texts.items()))


def get_po_path(language: str) -> Path:
    """Return the path of the editable catalog of `language`."""
    return LOCALE_DIRECTORY / language / "LC_MESSAGES" / f"{DOMAIN}.po"


def read_catalog(po_path: Path) -> Catalog:
    """Read the catalog at `po_path`."""
    with po_path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def update_catalog(catalog: Catalog, texts: Mapping[str, Path]) -> Catalog:
    """Return a catalog of exactly `texts` with the translations of `catalog`, and print the texts that have none."""
    updated = Catalog(
        catalog.locale,
        header_comment="# Shakefield's messages. The translations are model-made.",
        project="Shakefield",
        version="",
        msgid_bugs_address="",
        last_translator="Machine translation",
        language_team="",
        creation_date=_FIXED_DATE,
        revision_date=_FIXED_DATE,
        fuzzy=False,
    )
    for text, file in texts.items():
        entry = catalog.get(text)
        translation = entry.string if entry else ""
        updated.add(text, translation).flags.discard("python-format")  # a percent sign in a text is not a placeholder
        if not translation:
            print(f"{catalog.locale}: {file.relative_to(ROOT)}: {text!r}")
    return updated


def write_catalog(po_path: Path, catalog: Catalog) -> None:
    """Write `catalog` to `po_path`, and compile it to a ``.mo`` file beside that."""
    with po_path.open("wb") as po_file, po_path.with_suffix(".mo").open("wb") as mo_file:
        write_po(po_file, catalog, width=0)
        write_mo(mo_file, catalog)


if __name__ == "__main__":
    for code in LANGUAGES.keys() - {ENGLISH}:
        write_catalog(get_po_path(code), update_catalog(read_catalog(get_po_path(code)), extract_texts()))
