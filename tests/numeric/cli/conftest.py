import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from ael._cli import main


class Command:
    """Runs `ael` in this process. A file given as `content` is saved as data.csv."""

    def __call__(self, *arguments, content=None, stdin=None, status=0):
        if content is not None:
            Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
            arguments = (arguments[0], "data.csv", *arguments[1:])
        result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments, **given):
        return json.loads(self(*arguments, "--json", **given).stdout, parse_constant=pytest.fail)

    def error(self, *arguments, **given):
        result = self(*arguments, status=2, **given)
        (line,) = [line for line in result.stderr.splitlines() if "compiling" not in line]
        assert result.stdout == ""
        assert line.startswith("error: ")
        return line


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()
