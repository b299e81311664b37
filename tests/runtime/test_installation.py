"""What a fresh process loads, and how the kernels' cache behaves."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import TWO, weather, write, write_csv, write_netcdf, write_yaml

import pulse_bmi


def python(code, **environment):
    environment = {**os.environ, **environment}
    return subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).strip()


def test_a_coupler_loads_cached_kernels_and_no_heavy_library():
    write_netcdf({"pr": ([1e-5, 0], "kg m-2 s-1"), "pet": ([0, 0], "mm")})
    write("table.csv", "id,area\na,1")
    config = write_yaml({"forcing": "forcing.nc", "subbasins": "table.csv"})
    pulse_bmi.Model(config)
    code = f"""
import sys, pulse_bmi
bmi = pulse_bmi.PulseBmi(); bmi.initialize({config!r}); bmi.update()
heavy = {{"xarray", "pandas", "matplotlib", "rich", "threadpoolctl"}}
print(len(bmi._run._kernel.stats.cache_hits), *(heavy & set(sys.modules)))
"""
    assert python(code) == "1"


SMALL_KERNEL = """
import numpy as np
from pulse_bmi.runtime.compiler.jit import entry_point
from pulse_bmi.runtime.limits import copy_if_valid as kernel
arguments = np.zeros(1), np.ones(1), 0.0, 2.0, np.empty(0), np.empty(0)
print(entry_point(kernel, *arguments)(*arguments), len(kernel.stats.cache_hits))
"""


def copy_of_the_package(tmp_path):
    target = tmp_path / "site" / "pulse_bmi"
    shutil.copytree(Path(pulse_bmi.__file__).parent, target, ignore=shutil.ignore_patterns("__py*"))
    return target, {"PYTHONPATH": str(target.parent), "NUMBA_CACHE_DIR": ""}


@pytest.mark.slow
def test_a_changed_compiler_renews_the_cache(tmp_path):
    package, environment = copy_of_the_package(tmp_path)
    assert [python(SMALL_KERNEL, **environment) for _ in range(2)] == ["True 0", "True 1"]
    with (package / "runtime" / "compiler" / "vectors.py").open("a") as file:
        file.write("# changed\n")
    assert python(SMALL_KERNEL, **environment) == "True 0"


@pytest.mark.slow
def test_a_read_only_install_caches_at_home_or_not_at_all(tmp_path):
    package, environment = copy_of_the_package(tmp_path)
    # A file where the folder would go stops even root, which permissions do not.
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    for home, expected in ((tmp_path, "True 1"), (package / "py.typed", "True 0")):
        environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
        assert [python(SMALL_KERNEL, **environment) for _ in range(2)] == ["True 0", expected]


@pytest.mark.parametrize(("ending", "kept"), [("nbi", 0), ("nbc", 40)])
@pytest.mark.slow
def test_a_cache_file_that_was_cut_off_is_replaced(tmp_path, ending, kept):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(SMALL_KERNEL, **cache)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:kept])
    assert [python(SMALL_KERNEL, **cache) for _ in range(2)] == ["True 0", "True 1"]


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files with setrlimit")
@pytest.mark.slow
def test_a_full_disk_leaves_the_kernels_without_a_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    assert python(full + SMALL_KERNEL, **cache) == "True 0"
    assert [python(SMALL_KERNEL, **cache) for _ in range(2)] == ["True 0", "True 1"]


@pytest.mark.slow
def test_kernels_do_without_a_cache_if_numba_changes_its_own():
    gone = "import numba.core.caching as caching; caching.FunctionCache = None"
    assert [python(gone + SMALL_KERNEL) for _ in range(2)] == ["True 0", "True 0"]


@pytest.mark.slow
def test_a_waiting_user_is_told_once(tmp_path):
    code = SMALL_KERNEL.replace("import entry_point", "import entry_point, kernel as compiled")
    code = code.replace("arguments = ", "kernel = compiled(kernel.py_func, 'a test')\narguments = ")
    said = "import sys; sys.stderr = sys.stdout" + code
    first, second = (python(said, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.count("compiling, once, for a test") == 1
    assert second == "True 1"


@pytest.mark.slow
def test_the_debug_switch_checks_bounds(tmp_path):
    code = SMALL_KERNEL.replace("np.zeros(1), np.ones(1)", "np.zeros(2), np.ones(2)[:1]")
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "True 0"
    checked = f"try: exec({code!r})\nexcept IndexError: print('caught')"
    assert python(checked, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_BOUNDSCHECK="1") == "caught"


@pytest.mark.slow
def test_the_kernels_run_as_plain_python():
    chemistry = {"tracers": {"cl": {"precipitation": 2}}}
    subbasins = [TWO[0] | {"lake": 0.1, "forest": 0.3, "lag": 1.5}, TWO[1]]
    config = {"forcing": write_csv(weather(20)), "subbasins": subbasins, "chemistry": chemistry}
    code = f"import pulse_bmi; print(*pulse_bmi.run({config}).cl_transport[-1].values)"
    found = [float(word) for word in python(code, NUMBA_DISABLE_JIT="1").split()]
    assert found == pytest.approx(pulse_bmi.run(config).cl_transport[-1].values, rel=1e-9)


def test_it_can_be_imported_by_a_program_that_has_set_its_locale():
    code = "import locale; locale.setlocale(locale.LC_ALL, 'C.UTF-8'); import pulse_bmi; "
    code += "print(locale.setlocale(locale.LC_NUMERIC))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "C.UTF-8\n"
