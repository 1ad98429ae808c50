import pandas as pd


def test_every_table_regenerates_with_no_unexplained_difference(cli, tmp_path):
    done = cli("reproduce", "desmond_yang_2016", "--quick", "-M", "200", "--set", "grid.n=[50]")
    found = pd.read_csv(tmp_path / "results/comparison.csv", dtype={"table": str})
    assert found[found["verdict"] == "differs"].to_dict("records") == []
    assert done.returncode == 0
    assert found["table"].nunique() == 22
    assert (found["verdict"] == "agrees").mean() > 0.85
