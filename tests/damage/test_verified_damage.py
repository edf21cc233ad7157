"""Every damage model compared with other programs' results, and on published inventories."""

import numpy as np
import pandas as pd
import pytest

import shakefield as sf
from shakefield.imt import parse_imt

HAZUS_COLUMNS = ["p_none", "p_slight", "p_moderate", "p_extensive", "p_complete"]


@pytest.fixture(scope="module")
def read_reference_table(shared):
    return lambda name: pd.read_csv(shared / "verification" / "damage" / f"{name}.csv")


@pytest.fixture(scope="module")
def inventory_directory(shared):
    return shared / "real" / "inventories"


def assert_matches_reference(model, table, sigma_column, result_columns, tolerance, dropped_columns=()):
    result = model.chances(
        table.drop(columns=[*result_columns, *dropped_columns]).rename(columns={"sigma": sigma_column})
    )
    assert result[result_columns].to_numpy() == pytest.approx(table[result_columns].to_numpy(), abs=tolerance)
    return result


def test_hazus_buildings_match_reference(read_reference_table):
    assert_matches_reference(
        sf.Fragility("hazus-buildings"), read_reference_table("buildings"), "sa1p0_sd", HAZUS_COLUMNS, 1e-4
    )


def test_hazus_bridges_match_reference(read_reference_table):
    table, model = read_reference_table("bridges"), sf.Fragility("hazus-bridges")
    result = assert_matches_reference(model, table, "sa1p0_sd", HAZUS_COLUMNS, 0.005, dropped_columns=["class"])
    assert result.damage_class.tolist() == table["class"].tolist()
    assert_matches_reference(
        model, table, "sa1p0_sd", HAZUS_COLUMNS, 0.005, dropped_columns=["nbi_43a", "nbi_43b", "year_built"]
    )


def test_japanese_buildings_match_reference(read_reference_table):
    assert_matches_reference(
        sf.Fragility("japan-buildings"),
        read_reference_table("japan"),
        "jma_tau",
        ["p_none", "p_half", "p_total"],
        0.001,
    )


def test_liquefaction_matches_reference(read_reference_table):
    assert_matches_reference(
        sf.Fragility("hazus-liquefaction"), read_reference_table("liquefaction"), "pga_sd", ["p_liquefaction"], 0.001
    )


def test_fragility_files_match_openquake(read_reference_table, shared, inventory_directory):
    for (file, imt_name), rows in read_reference_table("nrml").groupby(["file", "imt"]):
        directory = inventory_directory if file.startswith("canada") else shared / "verification" / "damage"
        # OpenQuake clips to minIML first, and so reports damage below this function's noDamageLimit of 0.05 g.
        rows = rows[(rows.function != "clipped") | (rows["median"] > 0.05)]
        imt = parse_imt(imt_name)
        columns = {
            "function": "taxonomy",
            "median": imt.column_prefix + imt.unit_suffix,
            "sigma": f"{imt.column_prefix}_sd",
        }
        result = sf.Fragility(directory / file).chances(rows[list(columns)].rename(columns=columns))
        probabilities = result.filter(regex="^p_").drop(columns="p_serious").to_numpy()
        assert probabilities == pytest.approx(rows.filter(regex="^p_").dropna(axis=1).to_numpy(), abs=0.001), (
            file,
            imt_name,
        )


def test_oregon_bridges_match_reference_classes_and_medians(read_reference_table, inventory_directory):
    table, bridges = (
        read_reference_table("oregon_bridge_classes"),
        sf.read_sites(inventory_directory / "oregon_bridges_infobridge.csv"),
    )
    model = sf.Fragility("hazus-bridges")
    for state_index, state in enumerate(("moderate", "extensive", "complete"), start=2):
        result = model.chances(bridges.assign(sa1p0_g=table[f"{state}_g"], sa1p0_sd=0.0, sa0p3_g=0.1))
        # At a median.
        assert result[HAZUS_COLUMNS[state_index:]].sum(axis=1).to_numpy() == pytest.approx(0.5, abs=0.002)
    assert result.damage_class.tolist() == table["class"].tolist()
    assert result.flag.str.contains("skew varies").sum() == 52
    assert result.flag.str.contains("culvert").sum() == 164


@pytest.fixture(scope="module")
def schools(inventory_directory):
    """Washington's schools without retrofit columns. The reference ignores retrofits, state codes and basins."""
    frames = [sf.read_sites(inventory_directory / f"washington_schools_{year}.csv") for year in (2019, 2021)]
    return [frame.drop(columns=frame.filter(like="Upgrade").columns) for frame in frames]


@pytest.mark.parametrize(
    ("rule", "counts"),
    [
        ({"zone": "3"}, (62, 8)),
        ({"zone": "2B"}, (90, 13)),
        ({"zone": "3", "pre_code_until": 1975}, (110, 19)),
        ({"zone": "3", "use_pga": True}, (61, 31)),
    ],
)
def test_washington_school_expected_counts_match_reference(schools, rule, counts):
    model = sf.Fragility("hazus-buildings", **{"pre_code_until": 1940, **rule})
    for scenario, count in zip(("cascadia-usgs-m9.1", "nisqually-m6.8"), counts, strict=False):
        rupture = sf.Rupture.sample(scenario)
        p_serious = pd.concat(
            [sf.shake(frame, rupture, damage=model, default_basins=False).p_serious for frame in schools]
        )
        assert (len(p_serious), p_serious.count()) == (560, 557)
        assert p_serious.sum() == pytest.approx(count, abs=0.7)


def test_washington_school_count_percentiles_match_reference(schools):
    names = {"FEMA Const. Type": "FEMA Construction Type", "No. of Floors": "Number of Floors"}
    all_schools = pd.concat(
        [schools[0], schools[1].rename(columns={**names, "Vs30 (m/s)": "VS30 (m/s)"})], ignore_index=True
    )
    model = sf.Fragility("hazus-buildings", zone="3", pre_code_until=1940)
    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")
    counts = sf.simulate(all_schools, rupture, damage=model, count=4000, default_basins=False).damaged("extensive")
    assert counts.mean() == pytest.approx(62, abs=3)
    assert np.percentile(counts, 5) == pytest.approx(7, abs=3)
    assert np.percentile(counts, 95) == pytest.approx(165, abs=12)


@pytest.mark.parametrize(("beta", "count"), [(None, 202), (0.4, 163)])
def test_oregon_bridge_expected_count_matches_reference(inventory_directory, beta, count):
    bridges = sf.read_sites(inventory_directory / "oregon_bridges_infobridge.csv")
    model = sf.Fragility("hazus-bridges", beta=beta)
    result = sf.shake(bridges, sf.Rupture.sample("cascadia-usgs-m9.1"), vs30=360, damage=model)
    assert result.p_serious.count() == 2772
    assert result.p_serious.sum() == pytest.approx(count, abs=1.5)
    # The reference counts treat the logic tree as one normal distribution, not as a mixture.
    assert model.chances(result, prefix="one_").one_p_serious.sum() == pytest.approx(count, abs=0.6)
    assert not result.flag.str.contains("country").any()


def test_nbi_text_file_is_classified(inventory_directory):
    bridges = sf.read_sites(inventory_directory / "washington_bridges_nbi_excerpt.txt")
    result = sf.shake(bridges, sf.Rupture.sample("nisqually-m6.8"), vs30=360, damage="hazus-bridges")
    assert result.p_serious.count() == 12
    assert result.damage_class[:3].tolist() == ["HWB3", "HWB28", "HWB28"]  # one span of 1956, a culvert, and timber


def test_washington_schools_all_get_liquefaction_results(schools):
    result = sf.shake(schools[0], sf.Rupture.sample("nisqually-m6.8"), damage="hazus-liquefaction")
    assert result.p_liquefaction.count() == 222
    assert (result.p_liquefaction[result["Liquefaction Potential"] == "Bedrock"] == 0).all()
    assert result.flag.str.contains("the higher was used").sum() == 88 + 16 + 16
