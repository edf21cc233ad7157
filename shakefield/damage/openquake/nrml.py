"""OpenQuake's fragility files, in NRML 0.4 and 0.5."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, parse_number
from ...imt import IntensityMeasureType, match_imt
from ...messages import Message, format_list
from ...tabular.readers.dispatch import TABLE_SUFFIXES
from ...tabular.readers.encoding import detect_encoding
from ...tabular.readers.xml_tree import Element, parse_xml
from ...tabular.value_parsing import normalize_text
from ...type_aliases import Array
from ..base import DamageState, normalize_state_name
from ..curves import FragilityCurves, LognormalCurves, TabulatedCurves

MAX_FILE_BYTES = 5_000_000
MAX_STATES = 20
# A curve's median outside these limits shows that its levels are in another unit, such as gal, %g, mm/s or m/s.
_MAX_FIRST_MEDIAN = {"g": 10.0, "cm/s": 1000.0, "": 12.0}
_MIN_LAST_MEDIAN = {"g": 0.0, "cm/s": 3.0, "": 0.0}
_MAX_LEVEL = 1e12  # files set maxIML very high, to mean no limit
_NEGLIGIBLE_LEVEL = 1e-6  # files set noDamageLimit this low, to mean no limit
_PROBABILITY_TOLERANCE = 0.005  # for rounded or digitised values
_MEDIAN_TOLERANCE = 0.01  # relative


class FragilityFile(NamedTuple):
    """The contents of a file. Each function's id is in one of `curves`, `errors` and `unsupported_ids`."""

    states: list[DamageState]
    loss_type: str
    curves: dict[str, FragilityCurves]
    errors: dict[str, Message]  # of the invalid functions
    unsupported_ids: list[str]  # of the functions whose intensity measure cannot be computed


class _FunctionElements(NamedTuple):
    """The parts of a fragility function, independent of the NRML version."""

    name: str
    is_discrete: bool
    shape: str
    imt: str
    levels: Element  # with its unit and limits as attributes
    no_damage_limit: str | None
    state_elements: list[tuple[str, Element]]  # each state's name, with its <params> or <poes> element


def _find_unique_child(element: Element, tag: str) -> Element:
    if len(element.find_all(tag)) > 1:
        raise InputError("<{tag}> has several <{part}> elements. Keep one.", tag=element.tag, part=tag)
    return element.find(tag)


def _is_discrete(format_name: str | None) -> bool:
    if format_name not in ("discrete", "continuous"):
        raise InputError("The format must be discrete or continuous, not {form!r}.", form=format_name)
    return format_name == "discrete"


def _extract_nrml05_function(element: Element) -> _FunctionElements:
    is_discrete = _is_discrete(element.attributes.get("format"))
    levels = _find_unique_child(element, "imls")
    children = element.find_all("poes" if is_discrete else "params")
    return _FunctionElements(
        name=element.attributes.get("id", ""),
        is_discrete=is_discrete,
        shape=element.attributes.get("shape", "logncdf"),
        imt=levels.attributes.get("imt", ""),
        levels=levels,
        no_damage_limit=levels.attributes.get("noDamageLimit"),
        state_elements=[(child.attributes.get("ls", ""), child) for child in children],
    )


def _extract_nrml04_function(element: Element, model_element: Element) -> _FunctionElements:
    is_discrete = _is_discrete(model_element.attributes.get("format"))
    levels = _find_unique_child(element, "IML")
    state_tag, value_tag = ("ffd", "poEs") if is_discrete else ("ffc", "params")
    return _FunctionElements(
        name=_find_unique_child(element, "taxonomy").text,
        is_discrete=is_discrete,
        shape=element.attributes.get("type", "lognormal"),
        imt=levels.attributes.get("IMT", ""),
        levels=levels,
        no_damage_limit=element.attributes.get("noDamageLimit"),
        state_elements=[
            (child.attributes.get("ls", ""), _find_unique_child(child, value_tag))
            for child in element.find_all(state_tag)
        ],
    )


def _parse_states(names: list[str]) -> list[DamageState]:
    """Return the damage states with these `names`, each of which must give a unique column name."""
    if not 1 <= len(names) <= MAX_STATES:
        raise InputError(
            "<limitStates> must name from 1 to {most} states, from the least to the worst.", most=MAX_STATES
        )
    states = [DamageState(normalize_state_name(name), name) for name in names]
    reserved_names = {"", "none", "serious"}
    for state in states:
        if state.name in reserved_names and (state.name != "serious" or state is not states[-1]):
            raise InputError(
                "The state {state!r} would give the column p_{name}, which has another meaning. Rename it.",
                state=state.label,
                name=state.name,
            )
        reserved_names.add(state.name)
    return states


def _sort_state_elements(function: _FunctionElements, states: list[DamageState]) -> list[Element]:
    expected_names = [str(state.label) for state in states]
    provided_names = [name for name, _ in function.state_elements]
    if sorted(provided_names) != sorted(expected_names):
        raise InputError(
            "It has curves for {given}, but needs one for each of: {wanted}.",
            given=format_list(provided_names),
            wanted=format_list(expected_names),
        )
    return [dict(function.state_elements)[name] for name in expected_names]


def _parse_values(element: Element, max_value: float) -> list[float]:
    description = Message("Each value of <{tag}>", tag=element.tag)
    return [parse_number(token, description, 0, max_value) for token in element.text.split()]


def _validate_unit(function: _FunctionElements, imt: IntensityMeasureType, medians: Sequence[float]) -> None:
    """Reject a function whose levels are not in the unit of `imt`. `medians` are those of its states."""
    unit = function.levels.attributes.get("imlUnit", imt.unit)
    is_too_high = min(medians, default=0) > _MAX_FIRST_MEDIAN[imt.unit]
    is_too_low = max(medians, default=math.inf) < _MIN_LAST_MEDIAN[imt.unit]
    if (imt.is_lognormal and unit.lower() != imt.unit) or is_too_high or is_too_low:
        raise InputError("Its levels are in another unit. Give accelerations in g, and PGV in cm/s.")


def _validate_state_order(states: list[DamageState], is_reversed: Array) -> None:
    """`is_reversed` is true for each state that is reached less often than the next."""
    for index in np.flatnonzero(is_reversed):
        raise InputError(
            "{later!r} is more probable than {earlier!r}. List <limitStates> from the least damage to the worst.",
            later=states[index + 1].label,
            earlier=states[index].label,
        )


def _parse_level(text: str | None, attribute: str, default: float = 0) -> float:
    return parse_number(text or default, attribute, 0, _MAX_LEVEL)


def _parse_no_damage_limit(function: _FunctionElements) -> float:
    """Return the level at or below which there is no damage: ``noDamageLimit``, or else just under ``minIML``."""
    limit = _parse_level(function.no_damage_limit, "noDamageLimit")
    if limit > _NEGLIGIBLE_LEVEL:
        return limit
    return max(limit, _parse_level(function.levels.attributes.get("minIML"), "minIML") * (1 - 1e-9))


def _parse_discrete(
    function: _FunctionElements, imt: IntensityMeasureType, states: list[DamageState]
) -> FragilityCurves:
    limit = _parse_no_damage_limit(function)
    levels = np.array(_parse_values(function.levels, _MAX_LEVEL))
    rows = [_parse_values(child, 1) for child in _sort_state_elements(function, states)]
    if len(levels) < 2 or (np.diff(levels) <= 0).any():
        raise InputError("It needs two or more levels of shaking, each higher than the last.")
    if any(len(row) != len(levels) for row in rows):
        raise InputError("Each state needs a chance for each of its {count} levels of shaking.", count=len(levels))
    if limit >= levels[-1]:
        raise InputError("Its noDamageLimit must be below its highest level of shaking.")

    poes = np.array(rows)  # (state, level)
    for state_index, level_index in np.argwhere(np.maximum.accumulate(poes, axis=1) - poes > _PROBABILITY_TOLERANCE):
        raise InputError(
            "The probability of {state!r} falls at the level {level:g}. Give the probability of that state or worse.",
            state=states[state_index].label,
            level=levels[level_index],
        )
    _validate_state_order(states, np.diff(poes.mean(axis=1)) > _PROBABILITY_TOLERANCE)
    # A tabulated curve need not reach 0.5, so its median is taken at half of its largest probability.
    _validate_unit(function, imt, [np.interp(row.max() / 2, row, levels) for row in poes if row.any()])

    poes_at_limit = [np.interp(limit, levels, row, left=0) for row in poes]
    if limit <= _NEGLIGIBLE_LEVEL and max(poes_at_limit) > _PROBABILITY_TOLERANCE:
        raise InputError("It gives damage at a level of 0. Set that probability to 0, or give a noDamageLimit.")
    is_above = levels > limit
    table = np.column_stack([poes_at_limit, poes[:, is_above]])
    return TabulatedCurves(function.name, imt, [limit, *levels[is_above]], table.tolist())


def _parse_continuous(
    function: _FunctionElements, imt: IntensityMeasureType, states: list[DamageState]
) -> FragilityCurves:
    """Return lognormal curves. The file's ``mean`` and ``stddev`` are arithmetic, not logarithmic."""
    if function.shape not in ("logncdf", "lognormal"):
        raise InputError("Its shape is {shape!r}. Only lognormal curves can be read.", shape=function.shape)
    medians, betas = [], []
    for child in _sort_state_elements(function, states):
        mean = parse_number(child.attributes.get("mean"), "mean", 1e-9, _MAX_LEVEL)
        stddev = parse_number(child.attributes.get("stddev"), "stddev", 1e-9, _MAX_LEVEL)
        variance = math.log1p((stddev / mean) ** 2)
        medians.append(mean * math.exp(-variance / 2))
        betas.append(math.sqrt(variance))
    _validate_state_order(states, np.diff(np.log(medians)) < -_MEDIAN_TOLERANCE)
    _validate_unit(function, imt, medians)

    limit = _parse_no_damage_limit(function)
    min_level = _parse_level(function.levels.attributes.get("minIML"), "minIML")
    max_level = _parse_level(function.levels.attributes.get("maxIML"), "maxIML", _MAX_LEVEL)
    if max_level <= max(min_level, limit):
        raise InputError("Its maxIML must be above its minIML and its noDamageLimit.")
    return LognormalCurves(function.name, imt, medians, betas, (min_level, max_level), limit)


def _parse_function(element: Element, model_element: Element, states: list[DamageState]) -> FragilityCurves | None:
    """Return the curves of a function, or None if its intensity measure cannot be computed."""
    function = (
        _extract_nrml04_function(element, model_element) if element.tag == "ffs" else _extract_nrml05_function(element)
    )
    imt = match_imt(function.imt)
    if imt is None:
        return None
    parse = _parse_discrete if function.is_discrete else _parse_continuous
    return parse(function, imt, states)


def _find_model_element(root: Element) -> Element:
    models = [root] if root.tag == "fragilityModel" else root.find_all("fragilityModel")
    if len(models) != 1:
        raise InputError(
            "It must hold one <fragilityModel>, as OpenQuake's fragility files do, but holds: {tags}.",
            tags=format_list((f"<{child.tag}>" for child in root.children), 5),
        )
    return models[0]


def _get_function_id(element: Element) -> str:
    return normalize_text(
        _find_unique_child(element, "taxonomy").text if element.tag == "ffs" else element.attributes.get("id", "")
    )


def _parse_document(root: Element, file_name: str) -> FragilityFile:
    model_element = _find_model_element(root)
    states = _parse_states(_find_unique_child(model_element, "limitStates").text.replace(",", " ").split())
    fragility = FragilityFile(states, model_element.attributes.get("lossCategory") or "structural", {}, {}, [])
    elements = model_element.find_all("fragilityFunction", "ffs")
    function_ids = [_get_function_id(element) for element in elements]
    id_counts = Counter(function_ids)
    for function_id, element in zip(function_ids, elements, strict=False):
        try:
            if not function_id or id_counts[function_id] > 1:
                raise InputError(
                    "Each function needs an id of its own, but {name!r} is empty or repeats.", name=function_id
                )
            curves = _parse_function(element, model_element, states)
        except InputError as error:
            cause = Message("In the function {name!r}: {cause}", name=function_id, cause=error.message)
            fragility.errors[function_id] = Message("{file}: {error}", file=file_name, error=cause)
            continue
        if curves is None:
            fragility.unsupported_ids.append(function_id)
        else:
            fragility.curves[function_id] = curves
    if not fragility.curves and not fragility.errors:
        raise InputError("It has no function of PGA, SA, PGV, MMI or JMA, which are the measures that can be computed.")
    return fragility


def _read_xml_text(path: Path) -> str:
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(
            "The file is {size:,.1f} MB, and the limit is {limit:.0f} MB. Keep only the functions that you use.",
            size=size / 1e6,
            limit=MAX_FILE_BYTES / 1e6,
        )
    if path.suffix.lower() in TABLE_SUFFIXES and b"fragilityModel" not in path.read_bytes():
        raise InputError("It is a table. Fragility curves must be in OpenQuake's XML format, NRML 0.4 or 0.5.")
    text = path.read_bytes().decode(detect_encoding(path), errors="replace").strip("\ufeff\x1a \t\r\n")
    if not text.startswith("<"):
        raise InputError("It is not XML. Fragility curves must be in OpenQuake's XML format, NRML 0.4 or 0.5.")
    return text


def read_fragility(path: Path) -> FragilityFile:
    """Read a fragility file. The error of a single function is returned, not raised, since no row may use it."""
    try:
        return _parse_document(parse_xml(_read_xml_text(path)), path.name)
    except InputError as error:
        raise InputError("{file}: {error}", file=path.name, error=error.message) from None
