"""A program that reads the JSON of the first release can read today's."""

import json
from pathlib import Path

import pytest

STORED = json.loads(Path(__file__).with_name("json_format_1.json").read_text())
# The wording of these is free, and the default method is allowed to improve.
PROSE = {"notes", "warnings"}


def assert_keeps(new, old, values=True):
    assert type(new) is type(old)
    if isinstance(old, dict):
        assert set(old) <= set(new)
        for key in old.keys() - PROSE:
            assert_keeps(new[key], old[key], values and old.get("method") != "auto")
        assert all(isinstance(new[key], list) for key in old.keys() & PROSE)
    elif isinstance(old, list):
        if old and isinstance(old[0], dict):
            by_method = {entry["method"]: entry for entry in new}
            new = [by_method[entry["method"]] for entry in old]
        for pair in zip(new, old, strict=True):
            assert_keeps(*pair, values)
    elif values:
        assert new == (pytest.approx(old, rel=1e-8) if isinstance(old, float) else old)


@pytest.mark.parametrize("run", STORED["runs"], ids=lambda run: " ".join(run["arguments"]))
def test_no_key_is_lost_and_none_changes_its_meaning(command, run):
    assert_keeps(command.json(*run["arguments"], stdin=STORED["input"]), run["output"])
