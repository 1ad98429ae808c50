import io

import numpy as np
import pandas as pd
import pytest

from mcstudy._calibrations.ranks import quantile_se
from mcstudy._papers.comparison import judge, quantile_inflation, rate_variance
from mcstudy._papers.paper import Known, find_paper, paper_names

SMALL = ["--set", "grid.n=[20]", "--set", "grid.v=[0, 0.6]", "--set", "critical.FCR.M=2000"]
TABLES = ["reproduce", "desmond_yang_2016", "--table", "1a,1b", "-M", "300", *SMALL]


def test_the_right_design_agrees(cli, tmp_path):
    done = cli(*TABLES)
    found = pd.read_csv(tmp_path / "results/comparison.csv")
    assert done.returncode == 0
    assert list(found) == [
        "paper",
        "table",
        "n",
        "v",
        "level",
        "critical",
        "published",
        "value",
        "se",
        "z",
        "verdict",
        "reason",
    ]
    assert found["verdict"].tolist() == ["agrees"] * (15 + 18)
    np.testing.assert_allclose(found["z"], (found["value"] - found["published"]) / found["se"], atol=1e-4)
    assert "0.2614" in done.stdout
    assert "would detect a difference of" in done.stdout


def test_a_wrong_design_differs(cli, tmp_path):
    done = cli(*TABLES, "--set", "data.law.m=6")
    found = pd.read_csv(tmp_path / "results/comparison.csv").groupby("table")["verdict"]
    assert done.returncode == 1
    assert "one simulated cell in 16,000" in done.stdout
    assert found.agg(lambda verdicts: (verdicts == "differs").sum() >= 3).all()


@pytest.mark.parametrize("rate", [0.0005, 0.01, 0.3])
@pytest.mark.parametrize("ours", [200, 5000])
def test_equal_rates_almost_never_differ_and_z_has_unit_variance(rate, ours):
    random = np.random.default_rng(0)
    first, second = (pd.Series(random.binomial(count, rate, 100_000) / count) for count in (ours, 5000))
    z = (first - second) / np.sqrt(rate_variance(first, ours, second, 5000) + 1e-8 / 12)
    assert (z.abs() > 4).mean() < 3e-4
    assert rate < 0.3 or 0.95 < z.std() < 1.01  # the larger of two estimates errs a little on the safe side


@pytest.mark.parametrize("count", [200, 500])
def test_a_true_quantile_almost_never_differs_in_a_short_run(count):
    samples = np.sort(np.random.default_rng(0).normal(size=(20_000, count)))
    errors = np.array([quantile_se(each, np.array([0.99]))[0] for each in samples])
    z = np.abs(np.quantile(samples, 0.99, axis=1) - 2.3263479) / errors
    factors = quantile_inflation(pd.Series(["q0.99", "mean", "q0.99"]), pd.Series([count, count, 50_000]))
    assert (z / factors[0] > 4).mean() < min(0.003, (z > 4).mean() / 5)
    assert factors[1:].tolist() == [1, 1]


def test_rounding_allowances_and_the_reach_of_a_known_difference():
    frame = pd.read_csv(
        io.StringIO(
            "n,published,value\n1,0.5,0.54\n1,0.500,0.54\n1,0.500,0.9\n2,0.500,0.54\n3,0.500,0.54\n1,,0.5\n1,0.5,nan"
        ),
        dtype={"n": str, "published": str},
    ).fillna({"published": ""})
    known = Known(tables=["1"], where={"n": [1]}, between=(0, 0.05), reason="evidence")
    found = judge(frame.assign(variance=1e-6), pd.DataFrame({"n": ["3"], "sd": ["0.02"]}), [known])
    assert found["verdict"].tolist() == [
        "agrees",
        "known",
        "differs",
        "differs",
        "agrees",
        "unreadable",
        "differs",
    ]
    assert found["reason"][1] == "evidence"


@pytest.mark.parametrize("name", paper_names())
def test_known_differences_and_allowances_name_printed_cells(name):
    from mcstudy._report.frames import matches

    paper = find_paper(name)
    for known in paper.known:
        for table in known.tables:
            assert matches(paper.printed(table), known.where).any(), (table, known.where)


def test_unknown_papers_and_tables_are_bad_input(cli):
    assert "did you mean 'desmond_yang_2016'" in cli("reproduce", "desmond_yang").stderr
    done = cli("reproduce", "desmond_yang_2016", "--table", "1z")
    assert (done.returncode, done.stdout) == (2, "")
