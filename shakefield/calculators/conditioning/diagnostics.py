"""Validation and diagnostic messages of a conditioning."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...diagnostics import log_info
from ...imt import IntensityMeasureType
from ...messages import Message, Text, format_count, format_list, join_messages
from ...stations.validation import build_bias_error, is_bias_implausible
from .kriging import Kriging
from .stations import StationSet

_OUTLIER_SIGMAS = 4


def log_unused_intensities(stations: StationSet, krigings: Iterable[Kriging]) -> None:
    """Log any observed MMI or JMA column that none of `krigings` uses."""
    if stations.has_felt_reports:  # the intensity columns then belong to the felt reports
        return
    used_imts = {imt for kriging in krigings for imt in kriging.imts}
    unused_imts = [imt for imt in stations.residuals if not imt.is_lognormal and imt not in used_imts]
    if unused_imts:
        log_info(
            "The stations' {measures} was not used, because each has a better recording as well.",
            measures=format_list(unused_imts),
        )


def validate_observations(krigings: Iterable[Kriging]) -> None:
    """Reject the observations of `krigings` if they are too far from the GMM to be in the stated unit."""
    for kriging in krigings:
        for index, imt in enumerate(kriging.imts):
            residuals = kriging.residuals.residual[kriging.imt_indices == index]
            if is_bias_implausible(residuals):
                raise build_bias_error(imt, residuals)


def describe_fit(imt: IntensityMeasureType, kriging: Kriging, station_names: Sequence[Text]) -> Message:
    """Describe the observations used for `imt`, its event term, and the leave-one-out cross-validation."""
    loo_residuals, loo_sigmas = kriging.compute_leave_one_out()
    sentences = [
        Message(
            "{measure}, from {recordings}: the event term is {term:+.3f} and sigma is scaled by {scale:.3f}.",
            measure=imt,
            recordings=_format_observation_count(imt, kriging),
            term=kriging.compute_event_term(imt),
            scale=kriging.sigma_scale,
        ),
        Message(
            "Each left out in turn is missed by {miss:.3f} rms in {unit}, and {share:.0%} lie within one sigma.",
            miss=float(np.sqrt(np.mean(loo_residuals**2))),
            unit=Message("ln units") if imt.is_lognormal else Message("ln units of motion"),
            share=float(np.mean(np.abs(loo_residuals) <= loo_sigmas)),
        ),
    ]
    outliers = np.unique(kriging.residuals.station_index[np.abs(loo_residuals) > _OUTLIER_SIGMAS * loo_sigmas])
    if len(outliers):
        sentences.append(
            Message(
                "Outliers beyond {sigmas} sigma, which were kept: {stations}.",
                sigmas=_OUTLIER_SIGMAS,
                stations=format_list(station_names[station] for station in outliers),
            )
        )
    return join_messages(sentences)


def _format_observation_count(target_imt: IntensityMeasureType, kriging: Kriging) -> Message:
    """Return the number of observations in `kriging`, with their IMTs if these differ from `target_imt`."""
    total = format_count(len(kriging.weights), "recording")
    if kriging.imts == [target_imt]:
        return total
    if len(kriging.imts) == 1:
        return Message("{recordings} of {measure}", recordings=total, measure=kriging.imts[0])
    parts = []
    for imt, count in zip(kriging.imts, np.bincount(kriging.imt_indices).tolist(), strict=False):
        parts.append(Message("{count:,} of {measure}", count=count, measure=imt))
    return Message("{recordings} ({parts})", recordings=total, parts=format_list(parts))
