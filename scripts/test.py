"""Installs what is needed and runs the tests: python3 scripts/test.py [PYTEST ARGUMENTS]"""

import os
import subprocess
import sys

from browser import install_browser
from install import BIN, ROOT, install

install("test", "lint")  # one test runs mypy on the manual's examples
has_browser = install_browser()
workers = min((os.cpu_count() or 1) + 1, 4)  # one more than the cores, as tests wait for disks and other processes
# In the order of the folders, which ends on short files. Those with the most tests are not the slowest.
shares = ["-n", str(workers), "--dist", "loadfile", "--no-loadscope-reorder"]
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every worker and child process compiles the same files again
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
code = subprocess.run([str(BIN / "python"), "-m", "pytest", "-q", *shares, *sys.argv[1:]], cwd=ROOT).returncode
if not has_browser:
    print("Chromium could not be installed, so the page was not tested in a browser.", file=sys.stderr)
    print("Install Chromium or Chrome, or set CHROMIUM to the path of one.", file=sys.stderr)
sys.exit(code)
