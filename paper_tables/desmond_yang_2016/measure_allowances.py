"""Write allowances.csv: how much each result varies with what the paper drew once and did not print.

That is the covariates of Tables 6a-9 and the uniform censoring factors of Tables 5a-5b. Each study is
repeated over several such draws; the variance between them, less the Monte Carlo variance, is the
allowance. It counts twice for covariates, since our run has a draw of its own. Takes some minutes.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mcstudy
from mcstudy._bundled_files import bundled
from mcstudy._design.tables import TableSpec
from mcstudy._document import read_document
from mcstudy._report.frames import table_frame

DRAWS = 16
NULL_MEASURES = ("q0.01", "q0.05", "q0.1", "q0.9", "q0.95", "q0.99", "mean", "sd")


def allowance(table, name, replicates, measure, keys, critical=None, **axes):
    config = read_document(bundled("configs") / "desmond_yang_2016" / f"{name}.yaml").data
    drawn = "covariates" if "covariates" in config["data"] else "censoring"
    config["data"][drawn]["draw"] = "$draw"
    config["grid"] |= axes | {"draw": list(range(1, DRAWS + 1))}
    config |= {"M": replicates, "tables": {}}
    if critical:
        config["critical"] = {critical: config["critical"][critical]}
    with tempfile.TemporaryDirectory() as out:
        cells = table_frame(mcstudy.run(config, out), TableSpec(measure=measure)).groupby(keys, sort=False)
    between = (cells["value"].var() - cells["se"].apply(lambda se: (se**2).mean())).clip(lower=0)
    sd = np.sqrt(between * (2 if drawn == "covariates" else 1))
    return sd[sd > 0].rename("sd").reset_index().assign(table=table)


def measurements():
    for name, critical_table, rate_table, replicates in (
        ("uniform_known", "5a", "5b", 200),
        ("regression_complete", "6b", "6c", 200),
        ("regression_type2", "7b", "7c", 200),
        ("regression_uniform", "8b", "8c", 200),
    ):
        # BCRr at one v stands for all critical values, and ACR, which is cheap, for all rejection rates.
        yield allowance(critical_table, name, replicates, "critical_value", ["n", "level"], "BCRr", v=[0.1])
        yield allowance(rate_table, name, 8000, "rejection_rate", ["n", "v", "level"], "ACR")
    # Beyond n = 200 the draws differ by less than these runs could measure.
    for table, name in (("6a", "complete"), ("7a", "type2"), ("8a", "uniform"), ("9", "type1")):
        sizes = [20] * (table == "6a") + [50, 100, 200]
        yield allowance(table, f"regression_{name}_null", 50_000, NULL_MEASURES, ["n", "measure"], n=sizes)


if __name__ == "__main__":
    found = pd.concat(measurements())[["table", "n", "v", "level", "measure", "sd"]]
    text = "# Written by measure_allowances.py.\n" + found.to_csv(index=False, float_format="%.2g")
    Path(__file__).with_name("allowances.csv").write_text(text)
