"""format_1 was written by mcstudy 0.1.0, and every later release must open it. Never write it again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mcstudy


@pytest.fixture(params=["whole", "only chunks", "only the summary"])
def folder(request, tmp_path):
    left_out = {
        "whole": [],
        "only chunks": ["*.nc"],
        "only the summary": ["chunks", "*.json", "replicates.nc"],
    }
    ignore = shutil.ignore_patterns(*left_out[request.param])
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "copy", ignore=ignore)


def test_format_1_opens_with_its_values(folder, cli):
    summary = mcstudy.load(folder)
    assert summary["rejection_rate"].dims == ("v", "test", "critical", "level")
    assert summary["rejection_rate"].sel(level=0.25).values.tolist() == [
        [[0.15, 0.4, 0.5], [0.15, 0.3, 0.35]],
        [[0.2, 0.45, 0.4], [0.15, 0.3, 0.4]],
    ]
    critical = summary["critical_value"].sel(level=0.1, v=0.4, test="score")
    np.testing.assert_allclose(critical, [1.2815515655446004, 0.8416289814105108, 0.43854418079661683])
    assert (summary["completed"] == 20).all() and summary.attrs["format_version"] == 1
    assert "M = 20." in cli("report", folder).stdout
    if (folder / "chunks").exists():
        with mcstudy.load(folder, replicates=True) as replicates:
            one = replicates.sel(v=0.4, test="R3", replicate=17)
            assert one["statistic"] == 0.3559007660572991
            assert one["p_value"].values.tolist() == [0.8369839510672441, 0.9, 0.6]
