"""Backward compatibility: the public API contains each release's snapshot in tests/data/released."""

import json

import pytest
from api_snapshot import build_api_snapshot
from helpers import ROOT


def find_breaking_changes(released, current, path=""):
    """Return a description of each entry of `released` that `current` removes or changes."""
    if not isinstance(released, dict):
        became_optional = isinstance(released, list) and released[1:] == ["required"] and released[0] == current[0]
        return [] if released == current or became_optional else [f"{path}: {released} became {current}"]
    changes = [f"{path}/{name} is gone" for name in released if name not in current]
    return changes + [
        change
        for name in released
        if name in current
        for change in find_breaking_changes(released[name], current[name], f"{path}/{name}")
    ]


@pytest.mark.parametrize("release", [1, 2])
def test_public_api_is_backward_compatible(release):
    released, current = (
        json.loads((ROOT / f"tests/data/released/library_{release}.json").read_text()),
        build_api_snapshot(),
    )
    for name, flags in current["commands"].items():  # a flag that was required may become optional
        for flag, description in flags.items():
            description[0] = description[0] or released["commands"].get(name, {}).get(flag, [False])[0]
    assert not find_breaking_changes(released, current)
    required_arguments = [
        (name, flag)
        for name in released["commands"]
        for flag, description in current["commands"][name].items()
        if description[0]
    ]
    required_arguments += [
        (name, parameter)
        for name in released["functions"]
        for parameter, description in current["functions"][name].items()
        if description[1] == "required"
    ]
    assert all(
        argument in {**released["commands"].get(name, {}), **released["functions"].get(name, {})}
        for name, argument in required_arguments
    )
