"""Expands `*` and `?` in the names of files, which Windows' shells leave to the program."""

import glob
import os
from pathlib import Path

from indexledger.adapters.file_names import with_home
from indexledger.domain.errors import Problem, Problems


def expanded(paths: list[Path]) -> list[Path]:
    """A bracket stands for itself: browsers name a download p[1].csv, which must never be taken for p1.csv."""
    found, problems = list[Path](), Problems()
    for path in paths:
        name = with_home(path)
        if os.path.lexists(name) or not {"*", "?"} & set(name):
            found.append(path)
            continue
        matches = map(Path, sorted(glob.glob(name.replace("[", "[[]"), recursive=True)))
        files = [match for match in matches if not match.name.startswith("~$")]  # Excel's mark of an open workbook
        if not files:
            problems.add(Problem("no file matches this pattern", "check the path", str(path)))
        found += files
    problems.raise_if_any()
    return found
