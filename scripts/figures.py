"""Redraw the docs' figures that need no QGIS: ``python scripts/figures.py DIRECTORY``.

DIRECTORY is the reference data's `real` directory.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import shakefield as sf

ROOT = Path(__file__).resolve().parents[1]
IMAGE_DIRECTORY = ROOT / "docs" / "images"


def draw_readme_figure(data_directory: Path) -> None:
    """Draw the README's figure: the sample schools, on a map that uses USGS's Vs30 for Washington and Oregon."""
    schools = sf.read_sites(ROOT / "sample_data" / "oregon_schools.csv")
    report = sf.scenario(
        schools,
        sf.Rupture.sample("cascadia-usgs-m9.3"),
        imts="MMI",
        weight="pupils",
        title="Our schools in a Cascadia earthquake",
        vs30_map=data_directory / "ground" / "pnw_vs30_cog.tif",
    )
    with tempfile.TemporaryDirectory() as temporary_directory:
        pdf_path = Path(temporary_directory, "page.pdf")
        report.save(pdf_path)
        subprocess.run(["pdftoppm", "-r", "110", "-png", "-singlefile", pdf_path, IMAGE_DIRECTORY / "page"], check=True)


def draw_gmm_comparison() -> None:
    """Draw the GMM comparison by running its example in docs/analysis.md."""
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "analysis.md").read_text("utf-8"), re.DOTALL)
    os.chdir(IMAGE_DIRECTORY)
    exec(next(example for example in examples if "comparison.png" in example))


if __name__ == "__main__":
    draw_readme_figure(Path(sys.argv[1]))
    draw_gmm_comparison()
