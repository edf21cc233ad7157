"""Describe the public API as plain data. ``python tests/api_snapshot.py`` prints it as JSON."""

import inspect
import json
import warnings

import geopandas as gpd

import shakefield as sf
from shakefield.cli import cli


def _describe_parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        parameter.name: [
            None if parameter.kind is parameter.KEYWORD_ONLY else position,
            "required" if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for position, parameter in enumerate(parameters)
        if parameter.kind is not parameter.VAR_KEYWORD
    }


def _describe_members(value):
    members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    return {name: _describe_parameters(member) if inspect.ismethod(member) else {} for name, member in members.items()}


def _describe_flags(command):
    def describe_flag(parameter):
        return [parameter.required, parameter.multiple, parameter.nargs, bool(getattr(parameter, "is_flag", False))]

    return {name: describe_flag(parameter) for parameter in command.params for name in parameter.opts}


def build_api_snapshot():
    """Return the public functions, members of returned objects, result columns and command flags."""
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    rupture, columns = sf.Rupture.sample("cascadia-m9"), {"vs30": [300, 400], "pga_g": [0.1, 0.2]}
    stations = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([-123, -122], [45, 46]), crs=4326)
    sites, report = stations.drop(columns="pga_g"), sf.residuals(stations, rupture, "zhao06")
    frames = {
        "shake": sf.shake(sites, rupture, "zhao06", percentiles=[84], exceed={"PGA": [0.2]}, members=True),
        "distances": sf.distances(sites, rupture),
        "strongest": sf.strongest(sites, [rupture], "zhao06", members=True),
        "residuals": report.stations,
        "ranking": report.table,
        "spectra": sf.spectra(sites, rupture, "zhao06").table,
        "curves": sf.curves(rupture, "zhao06", vs30=400).table,
    }
    prediction = sf.predict("gregor02", "PGA", kind="interface", magnitude=9, rrup=50, vs30=400)
    return {
        "functions": {
            name: _describe_parameters(function) if inspect.isfunction(function := getattr(sf, name)) else {}
            for name in sf.__all__
        },
        "returned": {
            "Rupture": _describe_members(rupture),
            "Report": _describe_members(report),
            "Prediction": _describe_members(prediction),
        },
        "columns": {name: list(frame) for name, frame in frames.items()},
        "commands": {name: _describe_flags(cli.get_command(None, name)) for name in cli.list_commands(None)},
    }


if __name__ == "__main__":
    print(json.dumps(build_api_snapshot()))
