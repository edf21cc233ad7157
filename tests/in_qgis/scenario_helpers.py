"""Helpers that run the scenario algorithm, and read its layer group and layout."""

from pathlib import Path

from qgis.core import QgsLayoutFrame, QgsLayoutItemLabel, QgsLayoutItemLegend, QgsProject
from qgis.PyQt.QtCore import Qt
from toolbox import create_memory_layer, run_as_task

# With uniform Vs30, these rank by distance from the earthquake under Olympia.
SCHOOLS = [("POINT(-122.30 47.61)", "Far"), ("POINT(-122.44 47.25)", "Near"), ("POINT(-122.33 47.45)", "Between")]


def run_scenario_layout(log=None, **parameters):
    """Run the scenario with its outputs loaded, and return the layout."""
    defaults = {"SCENARIO": "nisqually-m6.8", "VS30_DEFAULT": 400, "RESOLUTION": 2000}
    defaults["INPUT"] = create_memory_layer("Point?crs=EPSG:4326&field=name:string", SCHOOLS)
    defaults.update(OUTPUT=str(Path("s.gpkg").resolve()), RASTER=str(Path("m.tif").resolve()))
    run_as_task("scenario", {**defaults, **parameters}, log, load_outputs=True)
    return get_only_layout()


def get_only_layout():
    (layout,) = QgsProject.instance().layoutManager().printLayouts()
    return layout


def get_scenario_layers():
    """Return the layers of the latest run by role, from top to bottom."""
    group = QgsProject.instance().layerTreeRoot().findGroups()[0]
    return {node.customProperty("shakefield/role"): node.layer() for node in group.children()}


def _collapse_whitespace(text):
    return " ".join(text.split())


def _read_legend_entries(legend):
    model = legend.model()
    entries = [entry for node in model.rootGroup().findLayers() for entry in model.layerLegendNodes(node)]
    return [_collapse_whitespace(entry.data(Qt.ItemDataRole.DisplayRole)) for entry in entries]


def _read_table_rows(table):
    rows = [[_collapse_whitespace(cell.content() or "") for cell in row] for row in table.tableContents()]
    return [[text for text in row if text not in ("", "■")] for row in rows]


def read_layout_texts():
    """Return the content of each visible item by id: a label's text, a legend's entries, or a table's rows."""
    texts_by_id = {}
    for item in get_only_layout().items():
        if isinstance(item, QgsLayoutItemLabel) and item.isVisible():
            texts_by_id[item.id()] = _collapse_whitespace(item.currentText())
        elif isinstance(item, QgsLayoutItemLegend) and item.isVisible():
            texts_by_id[item.id()] = _read_legend_entries(item)
        elif isinstance(item, QgsLayoutFrame) and item.isVisible():
            texts_by_id[item.id()] = _read_table_rows(item.multiFrame())
    return texts_by_id
