"""Dask execution on a real cluster of two worker processes on loopback."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask_geopandas
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import emits_warning, make_random_sites, read_bands, run_cli, write_grid
from numpy.testing import assert_array_equal

import shakefield as sf

pytestmark = pytest.mark.slow

COMMON_ARGUMENTS = "--rupture cascadia-m9 --relation zhao06"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    original_directory = os.getcwd()
    os.chdir(tmp_path_factory.mktemp("workers"))
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        os.chdir(original_directory)
        yield client


def assert_frames_identical(actual, expected):
    pd.testing.assert_frame_equal(actual, expected, check_exact=True, check_like=True, check_dtype=False)


def test_lazy_results_equal_eager_results(client, cascadia):
    sites, grid = make_random_sites(3000).to_crs(32610), write_grid("v.tif", [[200, 500], [900, 300]], -126, 49, 3)
    lazy = dask_geopandas.from_geopandas(sites, npartitions=5)
    for compute in (
        lambda frame: sf.shake(frame, cascadia, {"zhao06": 1, "ab03": 2}, vs30=grid, percentiles=[84]),
        lambda frame: sf.distances(frame, cascadia),
        lambda frame: sf.strongest(frame, [cascadia, sf.Rupture.sample("nisqually-m6.8")], "zhao06"),
    ):
        result = compute(lazy)
        assert isinstance(result, dask_geopandas.GeoDataFrame)
        assert result.crs == 32610
        assert_frames_identical(result.compute(), compute(sites))


def test_logic_tree_map_and_stations_match_local_run(client):
    sites, rupture = make_random_sites(900), sf.Rupture.sample("cascadia-usgs-m9.1")
    sites.loc[::3, "vs30"], sites.loc[5, "geometry"] = None, None
    sf.write_sites(make_random_sites(400, seed=2), "model.csv")
    sf.write_sites(make_random_sites(30, seed=1).assign(pga_g=0.2), "stations.csv")
    options = {"imts": "PGA, MMI", "vs30_map": "model.csv", "vs30_map_distance": 15, "stations": "stations.csv"}
    with emits_warning("had no Vs30") as local:
        expected = sf.shake(sites, rupture, **options)
    with emits_warning("had no Vs30") as remote:
        actual = sf.shake(dask_geopandas.from_geopandas(sites, npartitions=4), rupture, **options).compute()
        deadline = time.monotonic() + 20
        while "had no Vs30" not in str([warning.message for warning in remote]) and time.monotonic() < deadline:
            time.sleep(0.05)  # worker warnings arrive asynchronously
    pd.testing.assert_frame_equal(actual, expected, rtol=1e-9, check_dtype=False)
    warning_texts = [
        {str(warning.message) for warning in caught if warning.category is sf.ShakefieldWarning}
        for caught in (local, remote)
    ]
    assert warning_texts[0] == warning_texts[1]

    sf.write_sites(sites, "in.parquet")
    arguments_text = (
        "sites in.parquet --rupture cascadia-usgs-m9.1 --vs30-map model.csv --stations stations.csv -o out.gpkg"
    )
    assert run_cli(f"{arguments_text} --scheduler {client.scheduler.address}") == run_cli(arguments_text)


@pytest.mark.parametrize(
    "job", [f"sites {{}} {COMMON_ARGUMENTS}", f"strongest {{}} {COMMON_ARGUMENTS} --rupture nisqually-m6.8"]
)
@pytest.mark.parametrize(("source", "output"), [("in.parquet", "parquet"), ("in.csv", "gpkg")])
def test_cluster_commands_match_local_commands(client, job, source, output):
    sites = make_random_sites(2400)
    dask_geopandas.from_geopandas(sites, npartitions=12).to_parquet("in.parquet")
    sf.write_sites(sites, "in.csv")
    local = run_cli(f"{job.format(source)} -o a.{output}")
    for _ in range(2):  # the second replaces the first
        remote = run_cli(f"{job.format(source)} -o b.{output} --scheduler {client.scheduler.address}")
    assert remote == local.replace("Wrote a.", "Wrote b.")
    assert_frames_identical(sf.read_sites(f"b.{output}"), sf.read_sites(f"a.{output}"))
    if output == "parquet":
        assert dask_geopandas.read_parquet("b.parquet").npartitions == 12


def test_cluster_damage_matches_local_results_and_totals(client, cascadia):
    sites = make_random_sites(600).assign(type=["URM", "W2", "tent"] * 200, year_built=range(1420, 2020))
    model = sf.Fragility("hazus-buildings", zone=3)
    lazy = sf.shake(dask_geopandas.from_geopandas(sites, npartitions=4), cascadia, damage=model)
    assert_frames_identical(lazy.compute(), sf.shake(sites, cascadia, damage=model))

    dask_geopandas.from_geopandas(sites, npartitions=4).to_parquet("in.parquet")
    arguments_text = (
        f"sites in.parquet {COMMON_ARGUMENTS} --damage hazus-buildings --zone 3 -o out.parquet --plot curves.csv"
    )
    local, curves = run_cli(arguments_text), Path("curves.csv").read_bytes()
    assert "400 assessed, 200 without a result" in local
    assert run_cli(f"{arguments_text} --scheduler {client.scheduler.address}") == local
    assert Path("curves.csv").read_bytes() == curves


def test_partitions_do_not_pass_through_the_client(client, monkeypatch):
    from shakefield.geopandas_io.readers import parquet

    dask_geopandas.from_geopandas(make_random_sites(2400), npartitions=4).to_parquet("in.parquet")
    decoded_row_counts, decode = [], parquet._decode_geometries
    monkeypatch.setattr(
        parquet,
        "_decode_geometries",
        lambda column, encoding: decoded_row_counts.append(len(column)) or decode(column, encoding),
    )
    assert "2,400 computed" in run_cli(
        f"sites in.parquet {COMMON_ARGUMENTS} -o b.parquet --scheduler {client.scheduler.address}"
    )
    assert decoded_row_counts == [1]


@pytest.mark.parametrize("what", ["sites", "raster"])
def test_run_completes_after_worker_is_killed(client, what):
    dask_geopandas.from_geopandas(make_random_sites(120_000), npartitions=60).to_parquet("in.parquet")
    arguments_text = (
        f"sites in.parquet {COMMON_ARGUMENTS} -o {{}}.parquet"
        if what == "sites"
        else f"raster {COMMON_ARGUMENTS} --imt PGA --vs30 400 --resolution 0.006 -o {{}}.tif"
    )
    client.wait_for_workers(2)
    worker_address, pid = next(iter(client.run(os.getpid).items()))

    def get_executed_task_count():
        return client.run(lambda dask_worker: dask_worker.state.executed_count, workers=[worker_address])[
            worker_address
        ]

    initial_task_count = get_executed_task_count()
    arguments = [*arguments_text.format("b").split(), "--scheduler", client.scheduler.address]
    with subprocess.Popen([sys.executable, "-m", "shakefield", *arguments]) as process:
        while get_executed_task_count() < initial_task_count + 2 and process.poll() is None:
            time.sleep(0.01)
        os.kill(pid, signal.SIGKILL)
        assert not list(Path().glob("b.*")), "the run was over before the worker was killed"
        assert process.wait(180) == 0
    run_cli(arguments_text.format("a"))
    if what == "raster":
        assert_array_equal(read_bands("b.tif")["pga_g"], read_bands("a.tif")["pga_g"])
    else:
        assert_frames_identical(sf.read_sites("b.parquet"), sf.read_sites("a.parquet"))
        assert len(list(Path("b.parquet").iterdir())) == 60


def test_missing_dask_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "shakefield[dask]" in run_cli(f"raster {COMMON_ARGUMENTS} --vs30 400 -o m.tif --scheduler 127.0.0.1:1", 1)
