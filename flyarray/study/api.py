"""`check` and `run`. They load the solver and Matplotlib only when called."""

import os
from concurrent.futures import Executor
from pathlib import Path


def check(path: str | os.PathLike[str]) -> None:
    """Check a study file, its geometry and the files that it names, and solve nothing.

    Raises one `InputError` that lists each mistake with its line.

    >>> study.check("quad.toml")
    """
    from flyarray.study.plan import Plan

    Plan(Path(path))


def run(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    executor: Executor | None = None,
) -> Path:
    """Check and run a study file, and return the path of its report.

    The report and its files go into the folder `out`; by default, beside the study and named
    after it. A study that was interrupted resumes from there. `executor` solves the frequencies.

    >>> study.run("quad.toml")
    PosixPath('quad-results/report.html')
    """
    from flyarray.study.runner import run_study

    return run_study(Path(path), out, executor)[0]
