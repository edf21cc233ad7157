"""Compute and plot response spectra at a few sites."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .. import quality_flags
from ..calculators import columns as col
from ..calculators.base import CalculationResult
from ..calculators.ground_motion import GroundMotionCalculator
from ..calculators.options import GroundMotionOptions, SpectraOptions
from ..calculators.rupture_inputs import build_selection_context
from ..diagnostics import capture_messages, emit_message, filter_warnings
from ..errors import InputError
from ..geodesy import Locations
from ..gmm.logic_tree import (
    GmmSpec,
    LogicTree,
    SelectionContext,
    build_comparison_trees,
    build_logic_tree,
    split_gmm_spec,
)
from ..i18n import tr
from ..imt import PGA, IntensityMeasureType, parse_acceleration_unit
from ..messages import Message, format_list
from ..rupture.description import format_title
from ..rupture.model import RuptureModel
from ..site_conditions.resolver import SiteConditions
from ..tabular.output_constraints import make_unique_names
from ..tabular.value_parsing import NameT, find_columns_by_key, require_column
from ..type_aliases import Array, ColumnReader
from . import style
from .analysis_result import AnalysisResult, format_provenance, format_site_name
from .table_output import is_missing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_SITES = 12
_WEIGHTED_LABEL = "weighted"
_LABEL_COLUMN_NAMES = ("name", "名称", "sitename", "stationname", "site", "city", "id", "siteid", "stationid")


class _Spectrum(NamedTuple):
    """One GMM's spectrum at one site. Its arrays are indexed by period, starting at 0 s for PGA."""

    site: str
    gmm_name: str
    period: Array
    median: Array
    sigma: Array
    rrup: float
    vs30: float
    flag: str
    is_extrapolated: bool  # whether the site is outside the GMM's data range

    @property
    def sigma_band(self) -> tuple[Array, Array]:
        """The values one sigma below and above the median."""
        return self.median * np.exp(-self.sigma), self.median * np.exp(self.sigma)


def find_label_column(columns: Sequence[NameT], label: str | None) -> NameT | None:
    """Return the column `label` or, if that is None, the first of `columns` that commonly names sites."""
    if label:
        return require_column(columns, label, "label")
    matches = find_columns_by_key(columns, _LABEL_COLUMN_NAMES)
    return matches[0] if matches else None


def build_site_names(labels: Sequence[object] | None, site_count: int) -> list[str]:
    """Return a name for each of `site_count` sites: its entry in `labels`, or else its row number."""
    cells = [None] * site_count if labels is None else labels
    return [format_site_name(name) or f"site {row}" for row, name in enumerate(cells, 1)]


def select_sites(names: Sequence[str], select: Iterable[str] | None) -> list[int]:
    """Return the rows whose `names` are in `select`, or all rows. Raise InputError above `MAX_SITES`."""
    requested_names = [select] if isinstance(select, str) else [format_site_name(name) for name in select or ()]
    rows = []
    for name in requested_names:
        if name not in names:
            raise InputError(
                "No site is called {name!r}. Set `select` to some of: {names}.", name=name, names=format_list(names)
            )
        rows += [row for row, site_name in enumerate(names) if site_name == name]
    if not requested_names:
        rows = list(range(len(names)))
    if not 1 <= len(rows) <= MAX_SITES:
        raise InputError(
            "Spectra are drawn for 1 to {most} sites, and there are {count:,}. Choose some with `select`, from: "
            "{names}.",
            most=MAX_SITES,
            count=len(rows),
            names=format_list(names, 6),
        )
    return rows


def _is_weighted(relations: GmmSpec) -> bool:
    """Return True if `relations` is one logic tree, and False if it is a list of GMMs to compare."""
    if isinstance(relations, Mapping):
        return True
    items = split_gmm_spec(relations)
    return len(items) == 1 or "=" in items[0]


def _select_models(logic_tree: LogicTree, relations: GmmSpec, subject: SelectionContext) -> dict[str, LogicTree]:
    """Return the models to plot by label: a logic tree with its branches, or each GMM of an unweighted list."""
    if not _is_weighted(relations):
        with capture_messages():  # parsing `logic_tree` has emitted the same messages
            return {
                branch_tree.name: branch_tree
                for model in build_comparison_trees(relations, subject)
                for branch_tree in model.split_by_gmm()
            }
    models = {branch_tree.name: branch_tree for branch_tree in logic_tree.split_by_gmm()}
    if len(models) > 1:
        models[_WEIGHTED_LABEL] = logic_tree
    return models


def _select_imts(model: LogicTree) -> list[IntensityMeasureType]:
    """Return PGA, and SA at each tabulated period that `model` covers."""
    tabulated = sorted({period for branch in model.branches for period in branch.gmm.periods})
    imts = [imt for imt in map(IntensityMeasureType, tabulated) if model.supports_imt(imt)]
    if not imts:
        raise InputError("{model} gives no spectral acceleration. Choose another `relations`.", model=model.name)
    return [PGA, *imts]


def _extract_spectra(
    names: Sequence[str], gmm_name: str, calculator: GroundMotionCalculator, result: CalculationResult
) -> list[_Spectrum]:
    """Return each site's spectrum from the `result` of a `calculator` that has an IMT for each period."""
    values: dict[str, list[Any]] = {name: column.tolist() for name, column in result.values.items()}
    periods = np.array([imt.period for imt in calculator.imts])
    medians = np.array([values[col.make_median_column(imt).name] for imt in calculator.imts]).T
    sigmas = np.array([values[col.make_sigma_column(imt).name] for imt in calculator.imts]).T
    flag_column = cast(quality_flags.CategoricalColumn, result.values[col.FLAG.name])
    spectra = []
    for row, site in enumerate(names):
        rrup, vs30, flag = (values[column.name][row] for column in (col.RRUP, col.VS30, col.FLAG))
        is_outside = any(map(quality_flags.is_out_of_range_flag, flag_column.flags[flag_column.codes[row]]))
        spectra.append(_Spectrum(site, gmm_name, periods, medians[row], sigmas[row], rrup, vs30, flag, is_outside))
    return spectra


def _iter_rows(spectrum: _Spectrum, unit: str) -> Iterator[dict[str, object]]:
    low, high = spectrum.sigma_band
    for i, period in enumerate(spectrum.period.tolist()):
        yield {
            "site": spectrum.site,
            "relation": spectrum.gmm_name,
            "period_s": period,
            f"median_{unit}": float(spectrum.median[i]),
            "sigma": float(spectrum.sigma[i]),
            f"minus_sigma_{unit}": float(low[i]),
            f"plus_sigma_{unit}": float(high[i]),
            col.RRUP.name: spectrum.rrup,
            col.VS30.name: spectrum.vs30,
            col.FLAG.name: spectrum.flag,
        }


def compute_spectra_result(
    names: Sequence[str],
    locations: Locations,
    read_column: ColumnReader,
    rupture: RuptureModel,
    options: SpectraOptions,
    site_conditions: SiteConditions,
) -> AnalysisResult:
    """Compute the median and ±1σ at `locations` for each tabulated period. Period 0 is PGA."""
    names = make_unique_names(names)
    unit = parse_acceleration_unit(options.unit)
    spectra_by_site: dict[str, list[_Spectrum]] = {name: [] for name in names}
    with capture_messages(forward=True) as messages:
        subject = build_selection_context(rupture)
        logic_tree = build_logic_tree(options.relations, subject)
        models = _select_models(logic_tree, options.relations, subject)
        calculators = {}
        with capture_messages():  # each GMM would repeat the messages of the whole logic tree
            for name, model in models.items():
                gmm_options = GroundMotionOptions(imts=_select_imts(model), unit=unit)
                calculators[name] = GroundMotionCalculator.from_options(
                    rupture, gmm_options, site_conditions, logic_tree=model
                )
        # This calculator is built only for its messages, which cover all the GMMs and periods.
        with capture_messages() as shared_messages:
            GroundMotionCalculator.from_options(
                rupture, GroundMotionOptions(imts=_select_imts(logic_tree)), site_conditions, logic_tree=logic_tree
            )
        for message in shared_messages if _is_weighted(options.relations) else filter_warnings(shared_messages):
            emit_message(message)
        if locations.paths is not None:  # all the spectra of a line or polygon are at its point of highest PGA
            with capture_messages():
                pga_calculator = GroundMotionCalculator.from_options(
                    rupture, GroundMotionOptions(imts="PGA"), site_conditions, logic_tree=logic_tree
                )
            locations = pga_calculator.evaluate_sites(locations, read_column).locations
        for name, calculator in calculators.items():
            result = calculator.evaluate_sites(locations, read_column)
            result.summary.finalize()
            for spectrum in _extract_spectra(names, name, calculator, result):
                spectra_by_site[spectrum.site].append(spectrum)

    provenance = calculator.build_provenance()
    provenance["relation"] = models[_WEIGHTED_LABEL].name if _WEIGHTED_LABEL in models else str(format_list(models))
    if _WEIGHTED_LABEL not in models:
        provenance["component"] = "; ".join(f"{name}: {model.component}" for name, model in models.items())
    rows: list[dict[str, object]] = []
    for spectra in spectra_by_site.values():
        for spectrum in spectra:
            rows += _iter_rows(spectrum, unit)
    explanation = tr(
        "5%-damped spectral acceleration. Period 0 in the table is PGA. The band is one sigma on either side of the "
        "median. For a relation on its own, about two in three outcomes fall in it."
    )
    return AnalysisResult(
        title=Message("Response spectra: {earthquake}", earthquake=format_title(rupture)).translate(),
        notes=[explanation],
        provenance_lines=format_provenance(provenance, messages),
        rows=rows,
        draw=partial(_draw_figure, spectra_by_site, unit),
    )


def validate_has_spectra(analysis: AnalysisResult) -> None:
    """Raise InputError if no site of `analysis` has a spectrum.

    The command and QGIS call this, since a script or a model would treat a page of empty plots as success.
    """
    if all(is_missing(row["sigma"]) for row in analysis.rows):
        reasons = format_list(sorted({row["flag"] for row in analysis.rows}))
        raise InputError(
            "None of the sites could be computed ({reasons}). Check their places and their Vs30.", reasons=reasons
        )


def _draw_site(axes: Axes, spectra: list[_Spectrum]) -> None:
    """Draw one site's `spectra`. With a weighted spectrum, the branches are thin lines without a band."""
    has_weighted = any(spectrum.gmm_name == _WEIGHTED_LABEL for spectrum in spectra)
    for spectrum in spectra:
        is_weighted = spectrum.gmm_name == _WEIGHTED_LABEL
        is_primary = is_weighted or not has_weighted
        colour = style.get_gmm_colour(spectrum.gmm_name)
        line_style = "--" if spectrum.is_extrapolated and not is_weighted else "-"
        periods = spectrum.period[1:]  # period 0 (PGA) cannot be shown on a logarithmic axis
        axes.plot(periods, spectrum.median[1:], line_style, color=colour, linewidth=2 if is_primary else 1)
        if is_primary:
            low, high = spectrum.sigma_band
            axes.fill_between(periods, low[1:], high[1:], color=colour, alpha=0.13, linewidth=0)
    first = spectra[0]
    subtitle = first.flag if np.isnan(first.median[0]) else f"Rrup {first.rrup:.0f} km, Vs30 {first.vs30:.0f} m/s"
    axes.set_title(f"{style.wrap_label(first.site, 36)}\n{subtitle}", fontsize=9.5)


def _draw_figure(spectra_by_site: dict[str, list[_Spectrum]], unit: str, figure: Figure) -> None:
    all_spectra = [spectrum for spectra in spectra_by_site.values() for spectrum in spectra]
    periods = np.concatenate([spectrum.period[1:] for spectrum in all_spectra])
    has_results = any((spectrum.median > 0).any() for spectrum in all_spectra)
    column_count = 2 if len(spectra_by_site) == 4 else min(len(spectra_by_site), 3)
    for axes, spectra in zip(
        style.create_panels(figure, len(spectra_by_site), column_count, sharey=True),
        spectra_by_site.values(),
        strict=False,
    ):
        _draw_site(axes, spectra)
        style.set_axis_labels(axes, tr("Period (s)"), f"SA ({unit})")
        axes.set_xlim(periods.min() / 1.15, periods.max() * 1.15)  # also where a site has no result to draw
        if has_results:
            style.set_log_scale(axes)

    entries: dict[str, style.LineProperties] = {}
    for spectrum in all_spectra:
        label = tr("weighted") if spectrum.gmm_name == _WEIGHTED_LABEL else spectrum.gmm_name
        entries[label] = {"color": style.get_gmm_colour(spectrum.gmm_name)}
    entries["±1σ"] = {"color": "grey", "alpha": 0.25, "linewidth": 9}
    if any(spectrum.is_extrapolated for spectrum in all_spectra):
        entries[tr("distance outside the data")] = {"color": "grey", "linestyle": "--"}
    style.add_legend(figure, entries)
