"""Run exported source in each language. A call is (name, arguments, shape of the result).

Among the arguments, Rows(data) is a sample, and a model's call has [Rows(data), Theta(theta)].
"""

import ctypes
import shutil
import subprocess

import mpmath
import numpy as np
import pytest

PROGRAMS = {"c": "gcc", "r": "Rscript", "julia": "julia"}
C_FLAGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O1", "-shared", "-fPIC"]


class Rows(np.ndarray):
    def __new__(cls, values):
        return np.asarray(values, dtype=float).reshape(len(values), -1).view(cls)


class Theta(np.ndarray):
    def __new__(cls, values):
        return np.asarray(values, dtype=float).view(cls)


def finished(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def in_python(source, calls, folder):
    scope = {}
    exec(source, scope)
    for name, arguments, _ in calls:
        try:
            with mpmath.workdps(50):
                yield scope[name](*(np.asarray(a).tolist() for a in arguments))
        except ValueError:
            yield None


def in_c(source, calls, folder):
    (folder / "code.c").write_text(source, encoding="utf-8")
    target = f"code{len(list(folder.iterdir()))}.so"  # A library that is loaded stays so.
    finished(["gcc", *C_FLAGS, "code.c", "-o", target, "-lm"], folder)
    library = ctypes.CDLL(str(folder / target))
    for name, arguments, shape in calls:
        arrays = [a for a in arguments if np.ndim(a)]
        sizes = [len(arrays[0])] if arrays else []
        is_model = any(isinstance(a, Theta) for a in arguments)
        if arrays and isinstance(arrays[0], Rows) and not is_model:
            sizes = arrays[0].shape
        out = np.full(shape, np.nan)
        values = [np.ascontiguousarray(a, float).ctypes if np.ndim(a) else a for a in arguments]
        given = [ctypes.c_double(a) if np.isscalar(a) else a for a in values]
        function = getattr(library, name)
        function.restype = ctypes.c_int if shape else ctypes.c_double
        result = function(*map(ctypes.c_size_t, sizes), *given, *[out.ctypes] * bool(shape))
        failed = not is_model and arrays and (result == -1 if shape else np.isnan(result))
        yield None if failed else out if shape else result


def in_script(command, suffix, array, report):
    def literal(value):
        numbers = (float(x).hex() if np.isfinite(x) else "NaN" for x in np.ravel(value, order="F"))
        entries, shape = ", ".join(numbers), ", ".join(map(str, np.shape(value)))
        return array.format(entries, shape) if shape else entries

    def run(source, calls, folder):
        lines = [source]
        for name, arguments, _ in calls:
            if suffix == "R" and isinstance(arguments and arguments[-1], Theta):
                arguments = arguments[::-1]
            lines.append(report.format(f"{name}({', '.join(map(literal, arguments))})"))
        (folder / f"code.{suffix}").write_text("\n".join(lines) + "\n", encoding="utf-8")
        printed = finished([*command, f"code.{suffix}"], folder).splitlines()
        for line, (_, _, shape) in zip(printed, calls, strict=True):
            words = line.split()
            yield np.array(words, dtype=float).reshape(shape, order="F")[()] if words else None

    return run


RUNNERS = {
    "numpy": in_python,
    "mpmath": in_python,
    "c": in_c,
    "r": in_script(
        ["Rscript", "--vanilla"],
        "R",
        "base::array(base::c({}), base::c({}))",
        'cat(tryCatch(sprintf("%.17g", {}), error = function(e) ""), "\\n")',
    ),
    "julia": in_script(
        ["julia", "--startup-file=no", "--compile=min", "-O0"],
        "jl",
        "reshape([{}], {})",
        'println(try join({}, " ") catch e; e isa ErrorException ? "" : rethrow() end)',
    ),
}


def need(language):
    if language in PROGRAMS and not shutil.which(PROGRAMS[language]):
        pytest.skip(f"{PROGRAMS[language]} is not installed")


class Language(str):
    """Its name, and the way to run it. A call that fails gives None."""

    Rows, Theta = Rows, Theta

    def run(self, source, calls):
        return list(RUNNERS[self](source, calls, self.folder))

    def assert_close(self, found, expected, rel=1e-13):
        """To 45 digits in mpmath, relative to the largest entry."""
        assert found is not None
        found, expected = (np.array(value, dtype=object) for value in (found, expected))
        assert found.shape == expected.shape
        with mpmath.workdps(60):
            size = max(abs(mpmath.mpf(x)) for x in expected.flat)
            errors = [
                abs(mpmath.mpf(x) - y) for x, y in zip(found.flat, expected.flat, strict=True)
            ]
            tolerance = (1e-45 if self == "mpmath" else rel) * size
            assert all(error <= tolerance for error in errors), (found, expected)


@pytest.fixture(params=RUNNERS)
def language(request, tmp_path):
    need(request.param)
    language = Language(request.param)
    language.folder = tmp_path
    return language


@pytest.fixture
def rscript(tmp_path):
    need("r")

    def run(script):
        (tmp_path / "script.R").write_text(script, encoding="utf-8")
        return finished(["Rscript", "--vanilla", "script.R"], tmp_path)

    return run
