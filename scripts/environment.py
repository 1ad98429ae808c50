"""The project's virtual environment, made on first use with nothing but Python and pip."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_FOLDER = ROOT / ".venv"


def python(extra: str = "") -> str:
    """The interpreter of an environment in which this checkout is installed, with an optional extra."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before pip can check the version)
        sys.exit("mcstudy needs Python 3.11 or later")
    executable = _FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:16]
    stamp = _FOLDER / f"installed-{extra}-{wanted}"
    if not (stamp.exists() and executable.exists()):
        print("Installing mcstudy into .venv ...", file=sys.stderr, flush=True)
        if not executable.exists():
            venv.create(_FOLDER, with_pip=True, clear=True)
        install = [
            str(executable),
            "-m",
            "pip",
            "install",
            "--quiet",
            "--editable",
            f".[{extra}]" if extra else ".",
        ]
        if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
            sys.exit("pip could not install mcstudy; its message is above")
        stamp.touch()
    return str(executable)
