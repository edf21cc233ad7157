"""Regenerate the docs' scores against recorded earthquakes, and their figures: ``scores.py DIRECTORY``.

DIRECTORY contains `ruptures` and `recordings`, with USGS's files from GEM's earthquake-scenarios collection,
and `more-recordings`, with JMA's intensities and the stations of the Nisqually earthquake.
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from fit_to_recordings import compute_scores, format_score_tables, plot_bias, read_usgs_recordings
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from reference import ROOT, format_markdown_table, replace_generated_section

import shakefield as sf
from shakefield.cartography.basemap import COAST_COLOUR, SEA_COLOUR
from shakefield.cartography.basemap_files import read_lines
from shakefield.cartography.color_scales import build_colour_classes
from shakefield.gmm.builtin_trees import RECOMMENDED
from shakefield.gmm.conversions import compute_ln_ratio_to_larger
from shakefield.gmm.logic_tree import SelectionContext, build_logic_tree
from shakefield.imt import PGA, IntensityMeasureType
from shakefield.type_aliases import Array, FloatOrArray

IMT_COLUMNS = {"PGA": ("pga", "PGA_VALUE", PGA), "SA(1.0)": ("sa1p0", "SA(1.0)_VALUE", IntensityMeasureType(1.0))}


def _compute_component_adjustment(
    rupture: sf.Rupture, gmm_name: str, imt: IntensityMeasureType, rrup: Array
) -> FloatOrArray:
    """Return the ln ratio of the larger horizontal component to the component that `gmm_name` predicts."""
    logic_tree = build_logic_tree(
        gmm_name, SelectionContext(rupture.kind, rupture.hypocentre, magnitude=rupture.magnitude)
    )
    return sum(
        branch.weight * compute_ln_ratio_to_larger(branch.gmm.component, imt, rupture.magnitude, rrup)
        for branch in logic_tree.get_branches_for_imt(imt)
    )


def cross_validate(rupture: sf.Rupture, stations: gpd.GeoDataFrame, gmm_name: str, imt_name: str) -> list[float]:
    """Return the rms residual and the fraction within one sigma, before and after conditioning, over ten folds."""
    column_prefix, observed_column, imt = IMT_COLUMNS[imt_name]
    stations = stations[stations[observed_column] > 0]
    fold_indices, scores = np.arange(len(stations)) % 10, []
    prior = sf.shake(stations, rupture, gmm_name, imt_name)
    posterior_folds = (
        sf.shake(stations[fold_indices == k], rupture, gmm_name, imt_name, stations=stations[fold_indices != k])
        for k in range(10)
    )
    for predicted in (prior, gpd.pd.concat(posterior_folds)):
        adjustment = _compute_component_adjustment(rupture, gmm_name, imt, predicted.rrup_km)
        residuals = np.log(predicted[observed_column] / predicted[f"{column_prefix}_g"]) - adjustment
        scores += [
            float(np.sqrt(np.mean(residuals**2))),
            float(np.mean(np.abs(residuals) <= predicted[f"{column_prefix}_sd"])),
        ]
    return scores


def format_conditioning_scores(data_directory: Path) -> str:
    """Return the Markdown table of the cross-validation scores for Tohoku 2011."""
    rupture, stations = read_usgs_recordings(data_directory, "tohoku2011")
    formats = ("{:.2f}", "{:.0%}") * 2
    pairs = ((gmm_name, imt) for gmm_name in (RECOMMENDED, "zhao06") for imt in IMT_COLUMNS)
    rows = [
        (f"`{name}`", imt, *map(str.format, formats, cross_validate(rupture, stations, name, imt)))
        for name, imt in pairs
    ]
    return format_markdown_table("Relation|Measure|Error before|Within one sigma|Error after|Within one sigma", rows)


def plot_tohoku(data_directory: Path, path: Path) -> None:
    """Map PGA at a Vs30 of 400 m/s before and after conditioning, and save the figure to `path`."""
    (rupture, stations), color_classes = read_usgs_recordings(data_directory, "tohoku2011"), build_colour_classes(PGA)
    figure, bounds = Figure((6.2, 5.2), layout="constrained"), (138.5, 34.8, 142.5, 41.6)
    colormap, class_boundaries = (
        ListedColormap([color_class.colour for color_class in color_classes]),
        [color_class.low for color_class in color_classes[1:]],
    )
    envelope = gpd.GeoSeries.from_xy([137, 144], [33, 43], crs=4326).union_all().envelope
    land = gpd.GeoSeries(map(shapely.Polygon, read_lines("openstreetmap", "land").vertices)).clip(envelope.bounds)
    sea = gpd.GeoSeries([envelope.difference(land.simplify(0.005).make_valid().union_all())])
    panels: Any = figure.subplots(1, 2, sharey=True)
    for axes, title, conditioning_stations in zip(
        panels, ("The relations alone", "Conditioned on recordings"), (None, stations), strict=False
    ):
        with tempfile.TemporaryDirectory() as temporary_directory:
            sf.shake_raster(
                f"{temporary_directory}/m.tif",
                rupture,
                RECOMMENDED,
                "PGA",
                400,
                bounds,
                0.02,
                stations=conditioning_stations,
            )
            with rasterio.open(f"{temporary_directory}/m.tif") as dataset:
                norm = BoundaryNorm(class_boundaries, colormap.N, extend="both")
                image = axes.imshow(dataset.read(1), colormap, norm, extent=(*bounds[::2], *bounds[1::2]))
        sea.plot(ax=axes, facecolor=SEA_COLOUR, edgecolor=COAST_COLOUR, linewidth=0.4)
        axes.set(title=title, xlim=bounds[::2], ylim=bounds[1::2], aspect=1.27, xlabel="Longitude", ylabel="")
    figure.colorbar(image, ax=panels, label="Median PGA (g)")
    figure.supxlabel("Coast: © OpenStreetMap contributors", fontsize=7)
    figure.savefig(path, dpi=100)


def render_pages(data_directory: Path) -> dict[Path, str]:
    """Return the up-to-date content of each page, by its path."""
    scores = {
        "docs/relations.md": format_score_tables(compute_scores(data_directory)),
        "docs/recordings.md": format_conditioning_scores(data_directory),
    }
    return {ROOT / name: replace_generated_section(ROOT / name, "scores", text) for name, text in scores.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    for page, content in render_pages(Path(sys.argv[1])).items():
        page.write_text(content, "utf-8")
    plot_tohoku(Path(sys.argv[1]), ROOT / "docs/images/tohoku.png")
    plot_bias(compute_scores(Path(sys.argv[1])), ROOT / "docs/images/fit.png")
