"""Ctrl-C, or another exception, at each line of the package that a job passes through."""

import sys
from pathlib import Path

import pulse_bmi

PACKAGE = str(Path(pulse_bmi.__file__).parent)


def traced(job, at_line, within=""):
    """Call `at_line(frame)` before each line of the files whose path begins with `within`."""
    prefixes = tuple(str(Path(PACKAGE, part)) for part in within.split() or [""])

    def in_function(frame, event, argument):
        if event == "line":
            at_line(frame)
        return in_function

    before = sys.gettrace()
    sys.settrace(
        lambda frame, *_: in_function if frame.f_code.co_filename.startswith(prefixes) else None
    )
    try:
        job()
    finally:
        sys.settrace(before)


def points_of(job, within="", visits=2):
    """Run a job, and return (file, line, visit) for the first visits to each line, and the last."""
    counts = {}

    def count(frame):
        place = frame.f_code.co_filename, frame.f_lineno
        counts[place] = counts.get(place, 0) + 1

    traced(job, count, within)
    assert counts, "the job never reached these files"
    return [
        (*place, visit)
        for place, count in counts.items()
        for visit in sorted({*range(1, min(count, visits) + 1), count})
    ]


def interrupt(job, point, error=KeyboardInterrupt):
    """Raise an error at one of the `points_of` a job. Returns whether the job came that far."""
    file, line, visit = point
    seen = 0

    def strike(frame):
        nonlocal seen
        if frame.f_lineno == line and (seen := seen + 1) == visit:
            raise error

    try:
        traced(job, strike, str(Path(file).relative_to(PACKAGE)))
    except BaseException:
        if seen < visit:
            raise
    return seen >= visit


def files_in(folder="."):
    """The bytes of every file under a folder, the hidden ones too."""
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
