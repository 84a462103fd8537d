import re

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp

from ael._kernels import lane_math
from ael._kernels.lane_memory import gather, scatter
from ael._kernels.lanes import WIDTH


@numba.njit
def logarithms(z, out):
    for first in range(0, len(z), WIDTH):
        count = len(z) - first
        scatter(out, first, 1, count, lane_math.log(gather(z, first, 1, count)))


@numba.njit
def exponentials(x, out):
    for first in range(0, len(x), WIDTH):
        lanes = gather(x, first, 1, WIDTH)
        scatter(out, 2 * first, 2, WIDTH, lane_math.exp(lanes))
        scatter(out, 2 * first + 1, 2, WIDTH, lane_math.expm1(lanes))


def test_the_exponentials_are_right_to_two_units_in_the_last_place():
    sizes = np.append(np.geomspace(1e-300, 700, 400), np.linspace(0.01, 4, 2000))
    x, out = np.append(sizes, -sizes), np.empty((2 * len(sizes), 2))
    exponentials(x, out)
    with mp.workdps(30):
        errors = np.array([[mp.exp(v), mp.expm1(v)] for v in x]) - out
    assert (abs(errors) <= 2 * np.spacing(abs(out))).all()


@numba.njit
def reductions(x, out):
    lanes = gather(x, 0, 1, WIDTH)
    scatter(out, 0, 1, 1, lane_math.total(lanes))
    scatter(out, 1, 1, 1, lane_math.least(lanes))


@given(st.lists(st.floats(1e-300, 1e300) | st.floats(0.5, 2), min_size=1, max_size=20))
def test_the_logarithm_is_right_to_two_units_in_the_last_place(values):
    out = np.full(len(values) + 1, -7.0)
    logarithms(np.array(values), out)
    with mp.workdps(40):
        for z, found in zip(values, out, strict=False):
            assert abs(mp.log(z) - found) <= 2 * np.spacing(abs(found))
    assert out[-1] == -7.0


def test_the_logarithm_keeps_that_bound_on_a_fine_grid():
    values = np.linspace(0.3, 3, 20_001)
    out = np.empty(len(values))
    logarithms(values, out)
    with mp.workdps(30):
        errors = [float(mp.log(z) - found) for z, found in zip(values, out, strict=True)]
    assert (np.abs(errors) <= 2 * np.spacing(abs(out))).all()


@given(st.lists(st.integers(-1000, 1000), min_size=WIDTH, max_size=WIDTH))
def test_reductions_take_in_every_lane(values):
    out = np.empty(2)
    reductions(np.array(values, dtype=float), out)
    assert out.tolist() == [sum(values), min(values)]


def test_lanes_compile_to_vector_arithmetic_with_no_library_logarithm():
    logarithms(np.ones(3), np.empty(3))
    code = logarithms.inspect_llvm(logarithms.signatures[0])
    assert f"fdiv <{WIDTH} x double>" in code
    assert not re.search(r"@(llvm\.)?log[.(]", code)
