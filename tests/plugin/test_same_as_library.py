"""The plugin, run by qgis_process, gives the same results as the library."""

import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from helpers import make_points, make_random_sites, read_bands, write_grid
from numpy.testing import assert_allclose

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture


@pytest.fixture
def run_algorithm(conda_qgis, tmp_path):
    def run_qgis_process(algorithm, **parameters):
        arguments = (f"{name}={value}" for name, values in parameters.items() for value in np.ravel(values))
        output = conda_qgis.run_qgis_process("run", f"shakefield:{algorithm}", "--", *arguments, cwd=tmp_path)
        assert not [line for line in output.splitlines() if "Warning:" in line and "shakefield" in line]
        return output

    return run_qgis_process


def assert_sites_equal(path, expected, rtol=1e-9):
    actual = sf.read_sites(path)
    columns = [name for name in expected if name != "geometry"]
    actual, expected = (frame[columns].replace("", None).convert_dtypes() for frame in (actual, expected))
    pd.testing.assert_frame_equal(actual, expected, rtol=rtol, check_dtype=False)


def test_real_datasets_match_library(run_algorithm, shared):
    for name in (
        "recordings/tohoku2011_Stations_USGS.csv",
        "sites/orwash20c.grd",
        "sites/ichikawa_evacuation_space_sjis.csv",
    ):
        shutil.copy(shared / "real" / name, Path(name).name)
    shutil.copytree(shared / "real" / "ruptures", "ruptures", copy_function=shutil.copyfile)
    Path("ruptures").chmod(0o755)
    tohoku, cascadia = (f"ruptures/{name}_rupture.json" for name in ("tohoku2011", "cascadia_m9p34"))
    run_algorithm("importrupture", FILE=tohoku, KIND="interface", OUTPUT="tohoku.gpkg")
    for table in ("tohoku2011_Stations_USGS.csv", "ichikawa_evacuation_space_sjis.csv"):
        run_algorithm(
            "sites", INPUT=table, RUPTURE="tohoku.gpkg", RELATION="ab03-japan", VS30_DEFAULT=300, OUTPUT="real.gpkg"
        )
        assert_sites_equal(
            "real.gpkg",
            sf.shake(sf.read_sites(table), sf.Rupture.read(tohoku, "interface"), "ab03-japan", vs30_default=300),
        )

    raster_parameters = {"VS30_RASTER": "orwash20c.grd", "EXTENT": "-125,-116.5,42,49", "RESOLUTION": 0.02}
    run_algorithm(
        "raster", RUPTURE=cascadia, KIND="interface", RELATION="zhao06", **raster_parameters, OUTPUT="theirs.tif"
    )
    sf.shake_raster(
        "ours.tif",
        sf.Rupture.read(cascadia, "interface"),
        "zhao06",
        None,
        "orwash20c.grd",
        (-125, 42, -116.5, 49),
        0.02,
    )
    assert list(read_bands("theirs.tif")) == list(read_bands("ours.tif"))
    assert_allclose(list(read_bands("theirs.tif").values()), list(read_bands("ours.tif").values()), rtol=1e-6)


def test_projected_geometries_rasters_and_logic_tree_match_library(run_algorithm, cascadia):
    sites = make_random_sites(60).to_crs(32610).assign(fid=7)
    sites.loc[:19, "geometry"] = sites.geometry[:20].buffer(3000).difference(sites.geometry[:20].buffer(2000))
    sites.loc[20:39, "geometry"] = [
        shapely.LineString([(p.x, p.y), (p.x + 900, p.y + 4000)]) for p in sites.geometry[20:40]
    ]
    sites.loc[::3, "vs30"], sites.loc[59, "geometry"] = np.nan, None
    sf.write_sites(sites, "mixed.gpkg")
    cascadia.write("m9.geojson")
    vs30_raster = write_grid("v.tif", np.random.default_rng(0).uniform(150, 900, (9, 9)), 2e5, 5.4e6, 7e4, 32610)
    plugin_options = {"RELATION": "zhao06=1,gregor02=3", "PERCENTILES": "16,84", "EXCEED": "PGA=0.2", "MEMBERS": "true"}
    library_options = {
        "relation": {"zhao06": 1, "gregor02": 3},
        "percentiles": [16, 84],
        "exceed": {"PGA": 0.2},
        "members": True,
    }
    run_algorithm(
        "sites",
        INPUT="mixed.gpkg",
        RUPTURE="m9.geojson",
        VS30_RASTER=vs30_raster,
        **plugin_options,
        OUTPUT="mixed_out.gpkg",
    )
    assert_sites_equal("mixed_out.gpkg", sf.shake(sites, cascadia, vs30_raster=vs30_raster, **library_options), 1e-7)

    grid_parameters = {"EXTENT": "300000,600000,4900000,5200000 [EPSG:32610]", "CRS": "EPSG:32610", "RESOLUTION": 10000}
    run_algorithm(
        "raster",
        RUPTURE="m9.geojson",
        VS30_RASTER=vs30_raster,
        **grid_parameters,
        **plugin_options,
        OUTPUT="theirs.tif",
    )
    sf.shake_raster(
        "ours.tif",
        cascadia,
        vs30=vs30_raster,
        bounds=(3e5, 4.9e6, 6e5, 5.2e6),
        resolution=1e4,
        crs=32610,
        **library_options,
    )
    assert_allclose(list(read_bands("theirs.tif").values()), list(read_bands("ours.tif").values()), rtol=1e-6)


def test_shapefile_and_excel_inputs_match_library(run_algorithm):
    kobe, names = sf.Rupture.sample("kobe-m6.9"), ["神戸市立学校", "=1+1"]
    gpd.GeoSeries([shapely.Polygon(unwrap_rupture(kobe).segments[0].to_ring())], crs=4326).to_crs(6673).to_file(
        "kobe.shp"
    )
    run_algorithm("importrupture", FILE="kobe.shp", KIND="crustal", MAGNITUDE=6.9, OUTPUT="kobe.geojson")
    sites = make_points([135.2, 135.5], [34.7, 34.6], 名称=names, code=["007", "010"])
    expected = sf.distances(sites, sf.Rupture.read("kobe.shp", "crustal", 6.9))

    sites.to_file("sjis.shp", encoding="cp932")
    Path("sjis.cpg").unlink()
    workbook = openpyxl.Workbook()
    for row in (
        ["Title"],
        ["名称", "code", "緯度", "経度"],
        [names[0], "007", 34.7, 135.2],
        [names[1], "010", 34.6, 135.5],
    ):
        workbook.active.append(row)
    workbook.active["A4"].data_type = "s"
    workbook.save("titled.xlsx")
    for source, output in (("sjis.shp", "o.xlsx"), ("titled.xlsx", "o.csv"), ("titled.xlsx", "o.shp")):
        run_algorithm("distances", INPUT=source, RUPTURE="kobe.geojson", OUTPUT=output)
        assert_sites_equal(output, expected, 1e-6)
    assert openpyxl.load_workbook("o.xlsx").active["A3"].data_type == "s"
    assert Path("o.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "'=1+1" in Path("o.csv").read_text()


def test_analyses_match_library(run_algorithm, cascadia, cities):
    stations, slab = cities.assign(pga_gal=np.linspace(20, 300, 20)), sf.Rupture.sample("nisqually-m6.8")
    sf.write_sites(stations, "stations.gpkg")
    reports = []
    for rupture in (cascadia, slab):
        run_algorithm("samplerupture", SCENARIO=rupture.name, OUTPUT=f"{rupture.kind}.gpkg")
        files = {"OUTPUT": f"{rupture.kind}_res.gpkg", "REPORT": "r.html", "TABLE": "t.csv"}
        run_algorithm(
            "residuals", INPUT="stations.gpkg", RUPTURE=f"{rupture.kind}.gpkg", RELATION="zhao06,ab03", **files
        )
        reports.append(sf.residuals(stations, rupture, ["zhao06", "ab03"]))
        pd.testing.assert_frame_equal(pd.read_csv("t.csv"), reports[-1].table)
    run_algorithm("randomeffects", LAYERS=["interface_res.gpkg", "slab_res.gpkg"], OUTPUT="r.html", TABLE="t.csv")
    pd.testing.assert_frame_equal(pd.read_csv("t.csv"), sf.random_effects(reports).table, rtol=1e-4, atol=1e-6)
    run_algorithm(
        "strongest",
        INPUT="stations.gpkg",
        RUPTURES=["interface.gpkg", "slab.gpkg"],
        INTERFACE="gregor02",
        OUTPUT="top.gpkg",
    )
    assert_sites_equal(
        "top.gpkg", sf.strongest(stations, [cascadia, slab], {"interface": "gregor02", "slab": "recommended"})
    )


def test_vs30_maps_basins_stations_and_simulation_match_library(run_algorithm):
    sites, rupture = make_random_sites(40).assign(deep=np.linspace(0.5, 6, 40)), sf.Rupture.sample("cascadia-usgs-m9.1")
    sites.loc[::2, "vs30"] = np.nan
    zones = [shapely.box(-128, 39, -118, 45), shapely.box(-128, 45, -118, 51)]
    gpd.GeoDataFrame({"nehrp": ["C", "E"]}, geometry=zones, crs=4326).to_crs(32610).to_file("zones.gpkg")
    sf.write_sites(sites, "sites.gpkg")
    sf.write_sites(make_random_sites(12, seed=1).assign(pga_gal=np.linspace(40, 400, 12)), "stations.gpkg")
    rupture.write("usgs.geojson")
    options = {"relation": "recommended", "imts": "PGA, SA(3.0)", "vs30_map": "zones.gpkg", "vs30_map_field": "nehrp"}
    options.update(stations="stations.gpkg", unit="gal")
    parameters = {
        "INPUT": "sites.gpkg",
        "RUPTURE": "usgs.geojson",
        **{key.upper(): value for key, value in options.items()},
    }
    run_algorithm(
        "sites", **{**parameters, "IMTS": "PGA, SA(3.0), JMA"}, Z2P5_FIELD="deep", EXCEED="JMA=5+", OUTPUT="modern.gpkg"
    )
    overrides = {"imts": "PGA, SA(3.0), JMA", "z2p5": "deep", "exceed": {"JMA": ["5+"]}}
    assert_sites_equal("modern.gpkg", sf.shake(sites, rupture, **{**options, **overrides}), 1e-6)

    run_algorithm("simulate", **parameters, COUNT=20, SEED=3, OUTPUT="fields.html", FIELDS="theirs.csv")
    sf.simulate(sites, rupture, **options, count=20, seed=3).save("ours.csv")
    pd.testing.assert_frame_equal(
        *(pd.read_csv(f"{file_stem}.csv", comment="#") for file_stem in ("theirs", "ours")), rtol=1e-3
    )


def test_library_overwrite_removes_stale_plugin_styles(run_algorithm, cities, cascadia):
    cascadia.write("m9.geojson")
    sf.write_sites(cities, "cities.gpkg")
    for name in ("styled.gpkg", "styled.shp"):
        run_algorithm("sites", INPUT="cities.gpkg", RUPTURE="m9.geojson", IMTS="MMI", OUTPUT=name)

    def count_saved_styles():
        return len(pyogrio.read_dataframe("styled.gpkg", layer="layer_styles")), len(list(Path().glob("styled.qm?")))

    assert count_saved_styles() == (1, 2)
    assert len(pyogrio.read_dataframe("styled.gpkg", layer="styled")) == 20
    for name in ("styled.gpkg", "styled.shp"):
        sf.write_sites(sf.shake(cities, cascadia, "zhao06", "PGA"), name)
    assert count_saved_styles() == (0, 0)
