"""Installs what is needed and runs the demo: python3 scripts/demo.py [FOLDER]"""

import subprocess
import sys

from install import BIN, install

install()
sys.exit(subprocess.run([str(BIN / "indexledger"), "demo", *sys.argv[1:]]).returncode)
