"""Imports point down the layers, and no module uses another's private names."""

import ast
import sys

import pytest
from assertions import ROOT

# From the top down. Entries on the same line may not import each other.
LAYERS = [
    ["__init__.py"],
    ["processing_algorithms"],
    ["plugin/main.py"],
    ["plugin/algorithm.py"],
    ["plugin/layout", "plugin/feedback.py"],
    ["plugin/writers", "plugin/gui"],
    ["plugin/styles"],
    ["plugin/readers"],
    ["plugin"],
    ["shakefield/__init__.py", "shakefield/__main__.py"],
    ["shakefield/cli"],
    ["shakefield/api"],
    ["shakefield/workflows"],
    ["shakefield/geopandas_io"],
    ["shakefield/report"],
    ["shakefield/plots"],
    ["shakefield/cartography"],
    ["shakefield/calculators"],
    ["shakefield/gmm", "shakefield/rupture", "shakefield/site_conditions", "shakefield/stations", "shakefield/damage"],
    ["shakefield/coordinates"],
    ["shakefield/tabular"],
    ["shakefield/storage"],
    ["shakefield"],
]
# Every QGIS has the first three, and the ZIP bundles the rest.
CORE_LIBRARIES = (
    "numpy",
    "jinja2",
    "requests",
    "charset_normalizer",
    "defusedxml",
    "filelock",
    "openpyxl",
    "platformdirs",
)
FRONT_ENDS = ("shakefield/cli", "shakefield/api", "shakefield/workflows", "shakefield/geopandas_io")
SOURCE_FILES = [
    ROOT / "__init__.py",
    *(p for top in ("processing_algorithms", "plugin", "shakefield") for p in (ROOT / top).rglob("*.py")),
]


def find_layer(path):
    """Return the most specific entry of `LAYERS` that contains `path`, and its rank."""
    name = path.relative_to(ROOT).as_posix()
    matches = [
        (layer, rank) for rank, entries in enumerate(LAYERS) for layer in entries if f"{name}/".startswith(f"{layer}/")
    ]
    return max(matches, key=lambda pair: len(pair[0]))


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in THIRD_PARTY_UNDERSCORE_NAMES


# Public names of namedtuple, Dask and sys.
THIRD_PARTY_UNDERSCORE_NAMES = ("_replace", "_asdict", "_fields", "_meta", "_getframe")


def iter_imports(path, tree):
    """Yield the target of each import in `tree`: a path for a project module, or else a package name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                candidates = (base / f"{alias.name}.py", base / alias.name / "__init__.py", base.with_suffix(".py"))
                yield next(filter(lambda candidate: candidate.exists(), candidates), base / "__init__.py")


def iter_violations(path, source):
    """Yield a description of each forbidden import or private name in `source`, the content of `path`."""
    tree, (layer, rank) = ast.parse(source, feature_version=(3, 11)), find_layer(path)
    in_plugin = not layer.startswith("shakefield")
    allowed_packages = {
        *CORE_LIBRARIES,
        *sys.stdlib_module_names,
        *(("qgis", "osgeo", "processing") if in_plugin else ()),
    }
    allowed_packages |= {"matplotlib"} if layer in ("shakefield/report", "shakefield/plots") else set()
    for target in iter_imports(path, tree):
        if isinstance(target, str):
            if target == "shakefield" or (target not in allowed_packages and layer not in FRONT_ENDS):
                yield f"imports the package {target}"
            continue
        target_layer, target_rank = find_layer(target)
        if target_layer != layer and (target_rank <= rank or (in_plugin and target_layer in FRONT_ENDS)):
            yield f"imports {target_layer}"
    nodes = list(ast.walk(tree))
    defined_names = {node.name for node in nodes if isinstance(node, (ast.FunctionDef, ast.ClassDef))}
    defined_names |= {
        getattr(node, "attr", None) or node.id
        for node in nodes
        if isinstance(getattr(node, "ctx", None), ast.Store) and isinstance(node, (ast.Name, ast.Attribute))
    }
    used_names = [node.attr for node in nodes if isinstance(node, ast.Attribute)] + [
        node.name for node in nodes if isinstance(node, ast.alias)
    ]
    yield from (f"uses {name}" for name in used_names if is_private(name) and name not in defined_names)


def test_source_has_no_layer_violations():
    assert not [
        (str(path.relative_to(ROOT)), violation)
        for path in SOURCE_FILES
        for violation in iter_violations(path, path.read_text("utf-8"))
    ]


def test_import_graph_is_acyclic():
    graph = {
        path: {
            target for target in iter_imports(path, ast.parse(path.read_text("utf-8"))) if not isinstance(target, str)
        }
        for path in SOURCE_FILES
    }
    while leaves := [path for path, targets in graph.items() if not targets & graph.keys()]:
        graph = {path: targets for path, targets in graph.items() if path not in leaves}
    assert not graph


@pytest.mark.parametrize(
    "text",
    [
        "def f():\n    from ..geopandas_io import frames",
        "from ..gmm.registry import RELATIONS",
        "import pandas",
        "from .segment import _along",
        "def f(rupture):\n    return rupture._focus",
    ],
)
def test_each_violation_type_is_detected(text):
    assert list(iter_violations(ROOT / "shakefield/rupture/model.py", text))
