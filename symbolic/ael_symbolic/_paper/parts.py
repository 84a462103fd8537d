"""The text of a shipped file, and the quantities that Liu & Chen's defines."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files

from ael_symbolic._parsing import Definitions, Node, parse_side

LIU_CHEN = "liu-chen-2010"


def text_of(name: str) -> str:
    return (files(__package__) / f"{name}.toml").read_text(encoding="utf-8")


@cache
def tree_of(name: str) -> Node:
    """b, or one of its parts b_1 and b_2 as they are printed."""
    (parts,) = (c for c in tomllib.loads(text_of(LIU_CHEN))["claim"] if c["id"] == "parts")
    return Definitions(parts["printed"]).written_out(parse_side(name))
