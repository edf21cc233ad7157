"""The plugin installs from its ZIP, and one scenario runs from its parameters to the layers and the PDF."""

from pathlib import Path

from scenario_helpers import get_scenario_layers, run_scenario_layout
from toolbox import read_field


def test_scenario_loads_its_layers_and_writes_the_page_and_report():
    layout = run_scenario_layout(PDF="page.pdf", REPORT="report.html")
    far, near, between = read_field(get_scenario_layers()["sites"], "pga_g")
    assert near > between > far
    assert "Nisqually" in layout.itemById("title").text()
    assert Path("page.pdf").read_bytes().startswith(b"%PDF")
    assert "Between" in Path("report.html").read_text("utf-8")
