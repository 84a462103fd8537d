"""Save a study's progress, and resume it.

Format 1 is a JSON object with "format", "version", the "settings" of each trial, the number of
"chunks" done, their "tallies", and a "checksum" of those last two.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ael._writing import write_atomically
from ael.study._tally import Tally

_FORMAT, _VERSION = "ael study checkpoint", 1


class Progress(NamedTuple):
    """The tallies, by trial, of the study's first chunks."""

    chunks: int
    tallies: Tally


class Checkpoint:
    """`settings` are those of the study, or after `load` those that it began with."""

    def __init__(self, path: Any, settings: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a file's path, not {type(path).__name__}")
        self.path = Path(path)
        self.settings = _as_stored(settings)

    def load(self, earlier: Iterable[dict[str, Any]] = ()) -> Progress:
        """The saved progress, if any. Any other file is refused, and left as it is.

        `earlier` are the settings that the same call had in earlier releases.
        """
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"the checkpoint {self.path} is not a regular file; name a file")
        content = self.path.read_bytes() if self.path.exists() else b""
        if not content:
            return Progress(0, {})
        try:
            saved = json.loads(content)
        except (ValueError, RecursionError):
            saved = None
        if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
            raise self._refusal("is not a study's checkpoint, or is damaged")
        if saved.get("version") != _VERSION:
            raise self._refusal(
                f"has format version {saved.get('version')}, and this release reads {_VERSION}"
            )
        progress = Progress(saved.get("chunks", 0), saved.get("tallies", {}))
        settings = saved.get("settings")
        if saved.get("checksum") != _checksum(progress) or not isinstance(settings, dict):
            raise self._refusal("is damaged")
        wanted = self.settings
        for candidate in chain([wanted], map(_as_stored, earlier)):
            if candidate == settings:
                self.settings = settings
                return progress
            if _methods(candidate) == _methods(settings):
                wanted = candidate
        raise self._refusal(f"is from other settings ({_difference(settings, wanted)})")

    def save(self, progress: Progress) -> None:
        content = {
            "format": _FORMAT,
            "version": _VERSION,
            "settings": self.settings,
            **progress._asdict(),
            "checksum": _checksum(progress),
        }
        write_atomically(self.path, (json.dumps(content) + "\n").encode())

    def _refusal(self, fault: str) -> ValueError:
        return ValueError(f"the checkpoint {self.path} {fault}; name another file, or delete it")


def _as_stored(settings: dict[str, Any]) -> Any:
    return json.loads(json.dumps(settings))


def _methods(settings: dict[str, Any]) -> list[Any]:
    return [isinstance(trial, dict) and trial.get("methods") for trial in settings.values()]


def _checksum(progress: Progress) -> str:
    return hashlib.sha256(json.dumps(progress, sort_keys=True).encode()).hexdigest()[:16]


def _difference(saved: dict[str, Any], wanted: dict[str, Any]) -> str:
    if saved.keys() == wanted.keys():
        for trial, settings in wanted.items():
            for name, value in settings.items():
                old = saved[trial].get(name) if isinstance(saved[trial], dict) else None
                if old != value:
                    plain = isinstance(value, int)
                    return f"{name} was {old}, not {value}" if plain else f"a change in {name}"
    return "it holds another study"
