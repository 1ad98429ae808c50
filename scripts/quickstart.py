"""Set up, then regenerate Desmond & Yang's Tables 1a-2b in quick mode. Options go to `mcstudy reproduce`."""

import subprocess
import sys

from environment import ROOT, python

command = ["-m", "mcstudy", "reproduce", "desmond_yang_2016", "--table", "1a,1b,2a,2b", "--quick"]
sys.exit(subprocess.call([python(), *command, *sys.argv[1:]], cwd=ROOT))
