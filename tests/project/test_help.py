"""`help()` is enough for every public name: numpydoc that names each argument, and an example."""

import inspect
import re

import pytest

import ael
import ael.reference
import ael.study
import ael_symbolic

MODULES = ael, ael.reference, ael.study, ael_symbolic
NAMES = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
MEMBERS = {
    f"{name}.{member}": value.fget if isinstance(value, property) else value
    for name, kind in NAMES.items()
    if isinstance(kind, type)
    for member, value in vars(kind).items()
    if member[0] != "_" and (inspect.isfunction(value) or isinstance(value, property))
}
FUNCTIONS = {name: value for name, value in (NAMES | MEMBERS).items() if inspect.isfunction(value)}


@pytest.mark.parametrize("name", [n for n, v in NAMES.items() if not hasattr(v, "with_traceback")])
def test_there_is_an_example(name):
    assert "Examples\n--------\n" in inspect.getdoc(NAMES[name])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_and_results_are_described(name):
    text = inspect.getdoc(FUNCTIONS[name])
    assert text
    arguments = set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}
    listed = re.findall(r"^(\w[\w, ]*?)(?: : .*)?$", text.partition("Parameters\n---")[2], re.M)
    assert arguments <= {word for line in listed for word in line.split(", ")}
    assert "Returns\n-------\n" in text or not arguments
