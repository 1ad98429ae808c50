"""The tutorial from top to bottom, and the examples of the pages that it leads to."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np

import mcstudy

DOCS = Path(mcstudy.__file__).parents[1] / "docs"


def blocks(page, language=r"\w+"):
    return re.findall(rf"^```({language})\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)


def test_the_tutorial_runs_and_prints_what_it_shows(cli, tmp_path):
    printed = ""
    for language, text in blocks("tutorial.md"):
        if language == "text":
            assert text in printed
        elif language != "sh":
            (tmp_path / text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
        for line in text.splitlines() if language == "sh" else ():
            command, _, target = line.partition(" > ")
            program, *arguments = shlex.split(command)
            if program == "python":
                runpy.run_path(*arguments)
                continue
            ended = cli(*arguments)
            assert ended.returncode == 0, ended.stderr
            printed = ended.stdout
            if target:
                (tmp_path / target).write_text(printed, "utf-8")

    assert {"power.png", "size.pdf"} <= {file.name for file in tmp_path.glob("results/ratio/figures/*")}
    assert "\\toprule" in (tmp_path / "power.tex").read_text("utf-8")
    assert "variance_ratio" in (tmp_path / "ratio.html").read_text("utf-8")
    shared = {"n": [20, 50], "law": ["IG", "gamma"]}
    with (
        mcstudy.load("results/ratio", replicates=True) as plain,
        mcstudy.load("results/full", replicates=True) as fast,
    ):
        np.testing.assert_allclose(
            plain["statistic"].sel(shared)[..., :1000], fast["statistic"].sel(shared), atol=1e-12
        )


def test_the_plugins_page_s_examples_run(replicates):
    for _, source in blocks("plugins.md", "python"):
        exec(source, {"__name__": "__main__"})
    tests, average = ["largest_share", "mean_inverse"], {"name": "average", "truth": 1.2}
    found = replicates(data={"n": 12, "law": "contaminated"}, tests=tests, estimators=average)
    assert (found["status"] == 0).all() and (found["estimate_se"] > 0).all()
