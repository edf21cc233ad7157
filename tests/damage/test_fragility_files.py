"""Parsing of OpenQuake fragility files and taxonomy mappings. All curves are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from assertions import emits_warning, raises_input_error
from scipy.stats import lognorm

import shakefield as sf

NRML_05_XML = """<?xml version="1.0" encoding="UTF-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><fragilityModel id="my model">
<limitStates>Cracked fallen</limitStates>
<fragilityFunction id="brick" format="continuous" shape="logncdf">
  <imls imt="PGA" noDamageLimit="0.1" minIML="0.05" maxIML="1.0"/>
  <params ls="fallen" mean="0.8" stddev="0.4"/><params ls="Cracked" mean="0.3" stddev="0.15"/>
</fragilityFunction>
<fragilityFunction id="tank" format="discrete">
  <imls imt="PGV" noDamageLimit="10">20 60</imls>
  <poes ls="Cracked">0.2 0.8</poes><poes ls="fallen">0.1 0.3</poes>
</fragilityFunction>
</fragilityModel></nrml>"""
NRML_04_XML = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.4"><fragilityModel format="discrete">
<limitStates>Cracked fallen</limitStates>
<ffs noDamageLimit="10"><taxonomy>tank</taxonomy><IML IMT="PGV" imlUnit="cm/s">20 60</IML>
<ffd ls="Cracked"><poEs>0.2 0.8</poEs></ffd><ffd ls="fallen"><poEs>0.1 0.3</poEs></ffd></ffs>
</fragilityModel></nrml>"""


def make_fragility(text=NRML_05_XML, mapping=None, encoding="utf-8"):
    Path("curves.xml").write_text(text, encoding)
    if mapping:
        Path("mapping.csv").write_text(mapping, encoding)
    return sf.Fragility("curves.xml", mapping="mapping.csv" if mapping else None)


def compute_probabilities(fragility, taxonomy, pga=(0.4,), pgv=(40,)):
    pga, pgv, taxonomy = np.broadcast_arrays(pga, pgv, np.array(taxonomy, object))
    return fragility.chances(
        pd.DataFrame({"Taxonomy": taxonomy, "pga_g": pga, "pgv_cms": pgv, "pga_sd": 0, "pgv_sd": 0})
    )


def test_continuous_function_uses_arithmetic_moments_and_clips_levels():
    curve = lognorm(s=np.log(1.25) ** 0.5, scale=0.8 / 1.25**0.5)
    assert (curve.mean(), curve.std()) == pytest.approx((0.8, 0.4))
    result = compute_probabilities(make_fragility(), "brick", pga=[0.01, 0.1, 0.11, 0.5, 3])
    assert (
        result.p_fallen.tolist()
        == result.p_serious.tolist()
        == pytest.approx([0, 0, *curve.cdf([0.11, 0.5, 1])], abs=1e-7)
    )
    assert list(result)[5:] == ["damage_class", "p_none", "p_cracked", "p_fallen", "p_serious", "flag"]


@pytest.mark.parametrize("text", [NRML_05_XML, NRML_04_XML])
@pytest.mark.parametrize(
    ("limit", "expected"),
    [("10", [0, 0.1, 0.2, 0.5, 0.8]), ("0", [0.05, 0.15, 0.2, 0.5, 0.8]), ("30", [0, 0, 0, 0.5, 0.8])],
)
def test_discrete_function_is_interpolated(text, limit, expected):
    result = compute_probabilities(
        make_fragility(text.replace('Limit="10"', f'Limit="{limit}"')), "tank", pgv=[5, 15, 20, 40, 99]
    )
    assert (1 - result.p_none).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_fragility_file_encoding_is_detected(encoding):
    result = compute_probabilities(
        make_fragility(NRML_05_XML.replace("tank", "貯水タンク").replace("fallen", "倒壊"), encoding=encoding),
        "貯水タンク",
    )
    assert result["p_倒壊"][0] == pytest.approx(0.2)


def test_unknown_taxonomy_gets_no_result():
    with emits_warning("measure that cannot be computed"):
        result = compute_probabilities(
            make_fragility(NRML_05_XML.replace('"PGA"', '"AvgSA"')), ["tank", "Tank", "tan", None, "brick"]
        )
    assert result.p_serious.isna().tolist() == [False, True, True, True, True]
    assert [flag.split()[-1] for flag in result.flag[1:]] == ["taxonomy", "taxonomy", "missing", "computed"]


@pytest.mark.parametrize(
    ("limit", "expected_levels"),
    [("", [0, 0, 0.2]), ('noDamageLimit="0"', [0, 0, 0.2]), ('noDamageLimit="0.1"', [0, 0.2, 0.2])],
)
def test_no_damage_below_the_no_damage_limit_or_else_min_iml(limit, expected_levels):
    curve = lognorm(s=np.log(1.25) ** 0.5, scale=0.3 / 1.25**0.5)
    fragility = make_fragility(NRML_05_XML.replace('noDamageLimit="0.1" minIML="0.05"', f'{limit} minIML="0.2"'))
    result = compute_probabilities(fragility, "brick", pga=[0.0007, 0.19, 0.2])
    assert (1 - result.p_none).tolist() == pytest.approx(curve.cdf(expected_levels), abs=1e-7)


@pytest.mark.parametrize(
    "mapping",
    [
        "taxonomy,conversion,weight\nmixed,brick,0.25\nmixed,tank,0.75\n101,tank,1\n",
        "Weight;Risk_ID;Taxonomy\n0,250;brick;mixed\n0,750;tank;mixed\n1;tank;101\n",
        "taxonomy,peril,risk_id,weight\nmixed,*,brick,25%\nmixed,*,tank,75%\n101,*,tank,\n101,flood,other,1\n",
    ],
)
def test_mapping_gives_weighted_mean_of_probabilities(mapping):
    brick, tank = compute_probabilities(make_fragility(), ["brick", "tank"]).p_cracked
    result = compute_probabilities(make_fragility(mapping=mapping), ["mixed", 101.0, "tank"])
    assert result.p_cracked.tolist() == pytest.approx([0.25 * brick + 0.75 * tank, tank, np.nan], nan_ok=True)
    assert result.damage_class[:2].tolist() == ["0.25 brick + 0.75 tank", "tank"]


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ("taxonomy,conversion,weight\na,brick,0.5\na,tank,0.4\n", "'a' sum to 0.9"),
        ("taxonomy,conversion\na,brick\na,tank\n", "'a' sum to 2"),
        ("taxonomy,conversion,weight\na,brick,-1\na,tank,2\n", "from 0 to 1"),
        ("taxonomy,conversion\na,steel\n", "'steel', which is not among"),
        ("taxonomy,conversion\n,brick\n", "no taxonomy"),
        ("taxonomy,conversion\n", "maps no taxonomy"),
        ("taxonomy,risk_id,loss_type\na,brick,contents\n", "loss_type 'structural'"),
        ("taxonomy,risk_id,country\na,brick,CAN\na,tank,USA\n", "column country gives 'a' .* CAN, USA"),
        ("from,to\na,brick\n", "conversion or risk_id"),
    ],
)
def test_invalid_mapping_is_rejected(mapping, cause):
    with raises_input_error(f"mapping.csv: .*{cause}"):
        make_fragility(mapping=mapping)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<nrml", '<!DOCTYPE n [<!ENTITY a "b">]><nrml', "entity"),
        ("</nrml>", "", "not well formed"),
        ("</nrml>", "</nrml>" + " " * 5_000_000, "limit is 5 MB"),
        ("fragilityModel", "vulnerabilityModel", "holds: <vulnerabilityModel>"),
        ('id="tank"', 'id="brick"', "'brick' is empty or repeats"),
        ("Cracked", "none", "p_none"),
        ("Cracked", "Fallen", "p_fallen"),
        ('<poes ls="fallen">0.1 0.3</poes>', "", "'tank': It has curves for Cracked"),
        ("0.2 0.8", "20 80", "'tank': .*from 0 to 1"),
        ("0.2 0.8", "0.2 nan", "'tank': .*from 0 to 1"),
        ("0.2 0.8", "0.2", "each of its 2 levels"),
        ("20 60", "60 20", "each higher"),
        ('Limit="10"', 'Limit="60"', "noDamageLimit must be below"),
        ('imt="PGV"', 'imt="PGV" imlUnit="m/s"', "another unit"),
        ('stddev="0.4"', 'stddev="0"', "'brick': stddev"),
        ('mean="0.8"', "", "'brick': mean"),
        ('maxIML="1.0"', 'maxIML="0.01"', "maxIML must be above"),
        ("0.2 0.8", "0.8 0.4", "'tank': The probability of 'Cracked' falls at the level 60"),
        ("Cracked fallen", "fallen Cracked", "'Cracked' is more probable than 'fallen'"),
        ("0.1 0.3", "0.3 0.9", "'tank': 'fallen' is more probable than 'Cracked'"),
        ('noDamageLimit="10">20', ">0", "damage at a level of 0"),
        ('noDamageLimit="10">20 60', ">0.2 0.6", "another unit"),
        ('"PGV" noDamageLimit="10"', '"PGA"', "another unit"),
        (NRML_05_XML, '{"curves": []}', "It is not XML"),
        ("logncdf", "normal", "Only lognormal"),
        ('format="discrete"', "", "discrete or continuous"),
        ('imt="PG', 'imt="X', "no function of PGA"),
    ],
    ids=lambda text: text[:20],
)
def test_invalid_fragility_file_is_rejected(old, new, cause):
    with raises_input_error(f"curves.xml: .*{cause}"):
        compute_probabilities(make_fragility(NRML_05_XML.replace(old, new)), ["brick", "tank"])
