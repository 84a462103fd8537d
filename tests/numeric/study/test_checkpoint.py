import json
import os
import shutil
from functools import partial
from pathlib import Path

import pytest

import ael
from ael.study import coverage

FORMAT_1 = Path(__file__).with_name("checkpoint-format-1.json")


def skewed(rng, n):
    return rng.random(n) ** 2 - 1 / 3


def study(**changes):
    settings = {"sampler": skewed, "n": 8, "methods": ["el", "t"], "replications": 2500, "rng": 7}
    return coverage(**{**settings, "widths": False, **changes})


def stop_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def interrupted(tmp_path):
    path = tmp_path / "study.json"
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=path, progress=stop_at(1000))
    return path


def test_a_resumed_study_does_only_the_rest_and_ends_the_same(interrupted):
    steps = []
    assert study(checkpoint=interrupted, progress=lambda *step: steps.append(step)) == study()
    assert steps == [(1000, 2500), (2000, 2500), (2500, 2500)]
    assert study(checkpoint=str(interrupted)) == study()
    assert os.listdir(interrupted.parent) == ["study.json"]


def test_widths_resume_to_the_last_bit(tmp_path):
    options = {"methods": "t", "widths": True}
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=tmp_path / "c", progress=stop_at(2000), **options)
    assert study(checkpoint=tmp_path / "c", **options) == study(**options)


def test_format_1_still_resumes(tmp_path):
    steps = []
    path = shutil.copy(FORMAT_1, tmp_path)
    assert study(checkpoint=path, progress=lambda done, _: steps.append(done)) == study()
    assert steps[0] == 1000


def line(rng, n):
    return {"x": rng.random(n), "y": skewed(rng, n)}


SLOPE = {"fit": partial(ael.lm, "y ~ x"), "truth": {"x": 0}, "confidence_level": 0.6}


@pytest.mark.parametrize(
    ("name", "settings", "released"),
    [
        ("mean", {}, [0.8956, 0.9416]),
        ("line", {"sampler": line, "replications": 40, **SLOPE}, [0.5, 0.6]),
    ],
)
def test_a_study_ends_under_the_rule_that_it_began_with(name, settings, released, tmp_path):
    path = shutil.copy(FORMAT_1.with_name(f"checkpoint-auto-1-{name}.json"), tmp_path)
    settings = {**settings, "methods": ["el", "auto"], "checkpoint": path}
    with pytest.raises(ValueError, match="seed was 7, not 8"):
        study(**settings, rng=8)
    for _ in ("to its end", "and again"):
        with pytest.warns(ael.AELWarning, match="began when 'auto' was 'auto-1'"):
            assert study(**settings).coverage.tolist() == released


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rng": 8}, "seed was 7, not 8"),
        ({"n": 9}, "n was 8, not 9"),
        ({"replications": 3000}, "replications was 2500"),
        ({"methods": {"el": "ael", "t": "t"}}, "methods"),
        ({"confidence_level": 0.9}, "confidence_level"),
        ({"truth": 0.01}, "truth"),
        ({"widths": True}, "widths"),
        ({"sampler": lambda rng, n: rng.random(n) ** 2 - 0.3333}, "sampler"),
    ],
)
def test_other_settings_are_refused(interrupted, change, message):
    before = interrupted.read_bytes()
    with pytest.raises(ValueError, match=f"other settings.*{message}"):
        study(checkpoint=interrupted, **change)
    assert interrupted.read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "x,y\n1,2\n", "not a study's checkpoint"),
        (lambda text: "[]", "not a study's checkpoint"),
        (lambda text: json.dumps(json.loads(text) | {"chunks": 2}), "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "version 2"),
    ],
)
def test_other_files_are_refused_and_kept(interrupted, edit, message):
    content = edit(interrupted.read_text())
    interrupted.write_text(content)
    with pytest.raises(ValueError, match=message):
        study(checkpoint=interrupted)
    assert interrupted.read_text() == content


def test_an_empty_file_starts_a_study(tmp_path):
    (tmp_path / "c").touch()
    assert study(checkpoint=tmp_path / "c") == study()


def test_a_failed_write_leaves_the_last_checkpoint(interrupted, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = interrupted.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        study(checkpoint=interrupted)
    assert interrupted.read_bytes() == before
    assert os.listdir(interrupted.parent) == ["study.json"]


def test_a_missing_folder_fails_before_the_work(tmp_path):
    with pytest.raises(FileNotFoundError):
        study(checkpoint=tmp_path / "no" / "c", progress=stop_at(0))
