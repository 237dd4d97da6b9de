"""A user's own SQL. A confined query runs in a process of its own, which can be stopped."""

import pickle
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import duckdb

from indexledger.domain.errors import QueryError
from indexledger.projections.child_process import ANSWERS_FOLLOW, command_for, open_answers

from .memory_cap import EXCEEDED, cap_memory
from .sql_checks import check_confined, check_read_only
from .sql_limits import MEMORY_MB, limited_answer, out_of_memory, too_slow
from .view import Answer, View

_GRACE_SECONDS = 3  # for its process to start, and to hand the result over
_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "memory_limit": f"{MEMORY_MB // 2}MB",  # the part that DuckDB keeps count of
    "max_temp_directory_size": "2GB",
    "threads": 2,
}


def sql(
    view: View, query: str, *, confined: bool = False, seconds: float | None = None, most: int | None = None
) -> Answer:
    if not (0 <= (most or 0) < 10**15 and 0 <= (seconds or 0) < 10**6):
        raise QueryError("`max_rows` and `seconds` must not be negative, and `seconds` must be under a million.")
    connection = view.connection
    check_read_only(connection, query)
    if confined:
        check_confined(connection, query)
        if file := view.value("SELECT path FROM duckdb_databases() WHERE database_name = current_database()"):
            return _answer_apart(_Job(file, view.value("SELECT getvariable('known_at')"), query, seconds, most))
    return limited_answer(connection, query, seconds, most, capped=confined)


class _Job(NamedTuple):
    file: str
    known_at: int | None
    query: str
    seconds: float | None
    most: int | None


def _answer_apart(job: _Job) -> Answer:
    """Runs the query in a process that can be killed.

    DuckDB heeds neither its memory limit nor an interrupt while it makes one huge value, as for range(300000000).
    """
    with ExitStack() as stack:
        spill = ""
        with suppress(OSError):  # on a full disk, the query must fit in memory
            spill = stack.enter_context(tempfile.TemporaryDirectory(prefix="indexledger-"))
        try:
            done = subprocess.run(
                command_for(work),
                input=pickle.dumps((job, spill)),
                capture_output=True,
                timeout=job.seconds + _GRACE_SECONDS if job.seconds else None,
            )
        except subprocess.TimeoutExpired:
            raise too_slow(job.seconds) from None
    if done.returncode < 0 or done.returncode == EXCEEDED or b"MemoryError" in done.stderr:
        raise out_of_memory()
    if done.returncode:
        raise QueryError(f"The query could not be run: {done.stderr.decode(errors='replace').strip()[-300:]}")
    answer: Answer | Exception = pickle.loads(done.stdout.partition(ANSWERS_FOLLOW)[2])
    if isinstance(answer, Exception):
        raise answer
    return answer


def work() -> None:
    """The other side of `_answer_apart`."""
    job, spill = pickle.load(sys.stdin.buffer)
    answers = open_answers()
    cap_memory(MEMORY_MB * 10**6)
    answer: Answer | Exception
    try:
        connection = duckdb.connect(job.file, read_only=True, config={"temp_directory": spill, **_SETTINGS})
        # Only now, as DuckDB takes a configuration in any order and would refuse the temporary folder after these.
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        if job.known_at is not None:  # not as a parameter, for which DuckDB would import NumPy
            connection.execute(f"SET VARIABLE known_at = {int(job.known_at)}")
        answer = limited_answer(connection, job.query, job.seconds, job.most, capped=True)
    except (duckdb.OutOfMemoryException, MemoryError):
        answer = out_of_memory()
    except (duckdb.Error, QueryError) as error:  # its text may quote a huge value
        answer = out_of_memory() if "bad_alloc" in str(error) else type(error)(str(error)[:2000])
    with answers:
        pickle.dump(answer, answers)
