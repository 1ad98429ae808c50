"""Faults injected into real runs on a local cluster. Each must end as the clean run did."""

import shutil
import signal
import sys

import psutil
import pytest

import mcstudy

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def test_signals_one_after_another_lose_nothing(start, cli, long_study, tmp_path, assert_same, assert_ended):
    (config, clean), out = long_study, tmp_path / "out"
    done = 0
    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        run = start("-m", "mcstudy", "run", config, "--out", out, "--workers", 1)
        run.until_chunks(out, 6)
        workers = run.children()
        run.popen.send_signal(number)
        assert run.status() == status, run.output()
        assert "Traceback" not in run.output()
        assert ("the same command goes on" in run.output()) == (status > 0)
        assert_ended(workers)
        earlier, done = done, int(mcstudy.load(out)["done"].sum())
        assert earlier < done < 2000
    assert not list(tmp_path.glob("process-*/mcstudy-*")), "scratch folders were left"
    assert "UNFINISHED" in cli("report", out).stdout
    kept = {file: file.stat().st_mtime_ns for file in out.glob("chunks/*/*.npz")}
    assert cli("run", config, "--out", out).returncode == 0
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    assert_same(out, clean)


def test_a_run_in_progress_and_the_death_of_its_worker(
    start, cli, long_study, tmp_path, assert_same, assert_ended
):
    (config, clean), out = long_study, tmp_path / "out"
    run = start("-m", "mcstudy", "run", config, "--out", out, "--workers", 2)

    def listening():
        everyone = [psutil.Process(run.popen.pid), *run.children()]
        return [
            [each.laddr.ip for each in one.net_connections() if each.status == "LISTEN"] for one in everyone
        ]

    run.until_chunks(out)
    workers = run.children()
    run.popen.send_signal(signal.SIGSTOP)  # so that it cannot finish meanwhile
    # The scheduler and each worker have a port for dask and one for HTTP.
    run.until(lambda: [len(each) >= 2 for each in listening()] == [True] * 3)
    assert {address for each in listening() for address in each} == {"127.0.0.1"}
    second = cli("run", config, "--out", out)
    assert second.returncode == 2 and "in use by another run" in second.stderr
    assert "UNFINISHED" in cli("report", out).stdout
    workers[0].kill()
    run.popen.send_signal(signal.SIGCONT)
    replacements = run.until(lambda: set(run.children()) - set(workers))
    assert run.status() == 0, run.output()
    assert "another takes its place" in run.output() and "Traceback" not in run.output()
    assert_ended([*workers, *replacements])
    assert_same(out, clean)


# A file-size limit stands in for a full disk: the first stops a chunk, the second the larger netCDF file.
LIMITED = """
import os, resource
from mcstudy._cli import main
for limit, seconds in ((16_000, "10"), (150_000, "0.2")):
    os.environ["MCSTUDY_CHUNK_SECONDS"] = seconds
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        main()
    except SystemExit as ended:
        assert ended.code == 1
"""


def test_a_full_disk(start, cli, long_study, tmp_path, assert_same):
    (config, clean), out = long_study, tmp_path / "out"
    assert cli("run", config, "--out", out, "-M", 10).returncode == 0
    before = {file: file.read_bytes() for file in [*out.glob("chunks/*/*"), *out.glob("*.nc")]}
    run = start("-c", LIMITED, "run", config, "--out", out)
    assert run.status() == 0 and "Traceback" not in run.output(), run.output()
    for unwritten in (".npz", "replicates.nc"):
        assert f"{unwritten}: File too large. What was stored is unharmed" in run.output()
    assert before == {file: file.read_bytes() for file in before}
    assert not list(out.rglob("*.part"))
    assert cli("run", config, "--out", out).returncode == 0
    assert_same(out, clean)


def test_workers_that_always_die_end_the_run(cli, long_study, monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    result = cli("run", long_study[0], "--workers", 1)
    assert result.returncode == 1 and "workers keep dying" in result.stderr
