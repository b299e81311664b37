"""BLAS has one thread for our linear algebra, and the user's number before and after."""

import os
import subprocess
import sys

import pytest
from helpers import twin, write_yaml

# In a process of its own, since BLAS reads the user's number as it is loaded.
SCRIPT = """
import time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from threadpoolctl import ThreadpoolController
from pulse_bmi import calibrate, update_inputs
from pulse_bmi.assimilation import corrections

blas, seen = ThreadpoolController().select(user_api="blas"), set()

def threads():
    return {found["num_threads"] for found in blas.info()}

def watched(function):
    def call(*arguments, **options):
        time.sleep(0.002)  # for another thread to come or go
        seen.update(threads())
        return function(*arguments, **options)
    return call

def fit(_):
    calibrate("setup.yaml", method="gml", parameters=["fc", "k3"], runs=200)

def show():
    print(*sorted(seen), "then", *threads())
    seen.clear()

show()
np.linalg.svd = watched(np.linalg.svd)
corrections.least_squares = watched(corrections.least_squares)
with ThreadPoolExecutor(3) as pool:
    list(pool.map(fit, range(3)))
show()
update_inputs("setup.yaml", window=3, tolerance=0.01)
show()
np.linalg.svd = watched(lambda *_, **__: 1 / 0)
try:
    fit(0)
except ZeroDivisionError:
    show()
"""


@pytest.mark.slow
def test_the_limit_ends_with_the_job_also_among_threads_and_after_an_error():
    write_yaml(twin({"parameters": {"fc": 210, "k3": 14}}, 200))
    two = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "2")
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=os.environ | two)
    before, *jobs = printed.decode().splitlines()
    if before != "then 2":
        pytest.skip("BLAS has no second thread here")
    assert jobs == ["1 then 2"] * 3
