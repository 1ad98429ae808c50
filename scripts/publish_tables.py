"""Run all papers at their published scale into results/published, and rewrite their pages."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from mcstudy._papers.paper import find_paper, paper_names
from mcstudy._papers.side_by_side import scoreboard
from mcstudy._report.formats import render

ROOT = Path(__file__).resolve().parents[1]
OUT, TABLES = ROOT / "results/published", ROOT / "paper_tables"
STAMP = "Written by `scripts/publish_tables.py`."

status, compared = 0, []
for name in paper_names():
    command = ["-m", "mcstudy", "reproduce", name, "--out", str(OUT), "--format", "markdown", *sys.argv[1:]]
    done = subprocess.run([sys.executable, *command], stdout=subprocess.PIPE, encoding="utf-8", check=False)
    if not done.stdout:
        sys.exit(done.returncode)
    status |= done.returncode
    folder = TABLES / name / "regenerated"
    folder.mkdir(exist_ok=True)
    (folder / "tables.md").write_text(f"# {find_paper(name).citation}\n\n{STAMP}\n\n{done.stdout}", "utf-8")
    (OUT / "comparison.csv").replace(folder / "comparison.csv")
    compared.append(pd.read_csv(folder / "comparison.csv", dtype={"table": str}))

board = render([scoreboard(pd.concat(compared))], "markdown")
(TABLES / "scoreboard.md").write_text(f"{STAMP}\n\n{board}", "utf-8")
sys.exit(status)
