"""Stops imports and projection updates at 200 seeded moments: python3 scripts/kill_test.py [COUNT]"""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from xml.etree import ElementTree

from install import BIN, ROOT, install

install("test")
with tempfile.TemporaryDirectory() as folder:
    report = f"{folder}/report.xml"
    pytest = [
        str(BIN / "python"),
        "-m",
        "pytest",
        "-q",
        "--all",
        "-n",
        "2",
        "tests/adapters/store/test_durability.py",
        "-k",
        "kill",
        "-o",
        "junit_family=legacy",
    ]
    kills = sys.argv[1] if len(sys.argv) > 1 else "200"
    done = subprocess.run([*pytest, "--junitxml", report], cwd=ROOT, env=os.environ | {"KILLS": kills})
    outcomes = Counter(item.attrib["value"] for item in ElementTree.parse(report).iter("property"))
for outcome, count in sorted(outcomes.items()):
    print(f"{count:4}  {outcome}")
sys.exit(done.returncode)
