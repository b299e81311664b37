"""From the first import to the first step, in a new process, beside importing numba alone."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from inputs import write_lumped

FIRST_STEP = "from pulse_bmi import PulseBmi; m = PulseBmi(); m.initialize({!r}); m.update()"


def seconds(code: str, cache: str) -> float:
    timed = f"import time; t = time.perf_counter(); {code}; print(time.perf_counter() - t)"
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", timed], env=environment))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        code = FIRST_STEP.format(write_lumped(Path(folder)))
        print(f"First step, compiling: {seconds(code, folder):.1f} s")
        times = [(seconds(code, folder), seconds("import numba", folder)) for _ in range(11)]
    own, numba = (statistics.median(column) for column in zip(*times, strict=True))
    print(f"First step, kernels cached: {own:.2f} s, {own / numba:.1f} times `import numba`")


if __name__ == "__main__":
    main()
