"""Installs what is needed and runs the tests: python3 scripts/test.py [PYTEST ARGUMENTS]"""

import subprocess
import sys

from install import BIN, ROOT, install

install("test")
sys.exit(
    subprocess.run(
        [
            str(BIN / "python"),
            "-m",
            "pytest",
            "-q",
            "-n",
            "auto",
            "--dist",
            "loadfile",
            "--maxprocesses",
            "4",
            *sys.argv[1:],
        ],
        cwd=ROOT,
    ).returncode
)
