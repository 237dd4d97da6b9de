"""Installs what is needed and runs the tests: python3 scripts/test.py [PYTEST ARGUMENTS]"""

import os
import subprocess
import sys

from install import BIN, ROOT, install

install("test")
workers = min((os.cpu_count() or 1) + 1, 4)  # one more than the cores, as tests wait for disks and other processes
pytest = [str(BIN / "python"), "-m", "pytest", "-q", "-n", str(workers), "--dist", "loadfile"]
sys.exit(subprocess.run([*pytest, *sys.argv[1:]], cwd=ROOT).returncode)
