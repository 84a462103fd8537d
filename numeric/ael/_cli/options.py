"""The options that `mean` and `regress` share."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from ael._files.delimited import ONE_COLUMN, WHITESPACE
from ael._files.options import ReadOptions
from ael._methods.calibration import check_confidence_level
from ael._methods.methods import CALIBRATIONS, NAMED, Method
from ael._plots import KINDS

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "none": ONE_COLUMN}


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to compute, and how to report it."""

    null: tuple[str, ...]
    method_name: str
    level: Decimal
    alternative: str
    weights: str | None
    cluster: str | None
    block: int | str | None
    omit_missing: bool
    compare: bool
    digits: int | None
    calibration: str
    seed: int
    as_json: bool
    plot: Path | None
    plot_kind: str | None
    plot_parameters: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.block and (self.cluster or self.weights):
            other = "--cluster" if self.cluster else "--weights"
            raise ValueError(f"--block is for one series, and does not go with {other}; drop one")

    def method(self, name: str | None = None) -> Method:
        return replace(NAMED[name or self.method_name], calibration=self.calibration)

    @property
    def nan_policy(self) -> str:
        return "omit" if self.omit_missing else "raise"


def _level(text: str) -> Decimal:
    try:
        level = Decimal(text.strip().removesuffix("%").replace(",", "."))
        level = Decimal(f"{level:f}e-2") if text.endswith("%") else level
    except InvalidOperation:
        raise click.BadParameter(f"{text!r} is not a number such as 0.95.") from None
    try:
        check_confidence_level(level)
    except ValueError as error:
        raise click.BadParameter(f"{str(error).removeprefix('confidence_level=')}.") from None
    return level


def decimal_number(text: str) -> Decimal:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+(e-?[0-9]{1,2})?", text):
        raise click.BadParameter(f"{text!r} is not a number such as 0.5.")
    return Decimal(text)


def _block(text: str) -> int | str:
    if text != "auto" and not re.fullmatch("[1-9][0-9]{0,9}", text):
        raise click.BadParameter("give a number of rows, or auto.")
    return text if text == "auto" else int(text)


def _delimiter(text: str) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r':
        raise click.BadParameter("give one character, or tab, space or none.")
    return delimiter


def _spans(text: str) -> tuple[range, ...]:
    spans = [re.fullmatch(r"\s*(\d+)(?:(-)(\d*))?\s*", part) for part in text.split(",")]
    ranges = [
        range(int(span[1]), int(span[3] or (2**62 if span[2] else span[1])) + 1)
        for span in filter(None, spans)
    ]
    if len(ranges) < len(spans) or not all(span and span.start for span in ranges):
        raise click.BadParameter("give row numbers from 1, as in 2 or 1-3,40 or 50-.")
    return tuple(ranges)


def _option(*names: str, **settings: Any) -> Callable[[Any], Any]:
    shown = "default" in settings and settings["default"] is not None
    return click.option(*names, show_default=shown, **settings)


# fmt: off
_OPTIONS = (
    _option("--null", multiple=True, metavar="V",
            help="Test these values: 38, or 13,75,30, or NAME=V for only some parameters."),
    _option("--method", "method_name", type=click.Choice(list(NAMED), case_sensitive=False),
            default="auto", help="Put quotes round a name with a star."),
    _option("--level", type=_level, default="0.95", metavar="P", help="Confidence level."),
    _option("--alternative", type=click.Choice(["two-sided", "less", "greater"]),
            default="two-sided", help="Test one side, with an upper or a lower bound."),
    _option("--weights", metavar="COLUMN", help="How often each row occurs."),
    _option("--cluster", metavar="COLUMN", help="Rows that share this label may be dependent."),
    _option("--block", type=_block, metavar="M",
            help="For a time series: a length of blocks of rows, or auto."),
    _option("--omit-missing", is_flag=True, help="Leave out rows with a missing value."),
    _option("--compare", is_flag=True, help="Show every method side by side."),
    _option("--digits", type=int, metavar="D",
            help="Compute this many digits, from the file's exact decimals."),
    _option("--calibration", type=click.Choice(CALIBRATIONS), default="chi2",
            help="The law that the statistic is compared with."),
    _option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the bootstrap."),
    _option("--json", "as_json", is_flag=True, help="Print one JSON object."),
    _option("--plot", type=click.Path(path_type=Path), metavar="OUT",
            help="Also draw a picture: a .png, .svg or .pdf file."),
    _option("--plot-kind", type=click.Choice(KINDS),
            help="By default it follows from the parameters."),
    _option("--plot-parameters", multiple=True, metavar="A,B", help="Draw only these."),
    _option("--sheet", metavar="NAME", help="A workbook's sheet, or a file in a .zip."),
    _option("--header/--no-header", default=None, help="Whether the first row holds names."),
    _option("--skip-rows", type=_spans, metavar="ROWS", help="Leave out rows, as in 1-3,40."),
    _option("--keep-totals", is_flag=True, help="Read rows that look like totals as data."),
    _option("--missing", multiple=True, metavar="TEXT",
            help="A marker of missing values, such as -999. Repeatable."),
    _option("--delimiter", type=_delimiter, metavar="C", help="A character, tab, space or none."),
    _option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    _option("--encoding", metavar="NAME", help="Such as cp1252 or shift_jis."),
)
# fmt: on


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them to `command` as `request` and `reading`."""

    @functools.wraps(command)
    def grouped(**given: Any) -> None:
        given["skip_rows"] = given["skip_rows"] or ()
        request, reading = (
            kind(**{field.name: given.pop(field.name) for field in fields(kind)})
            for kind in (Request, ReadOptions)
        )
        command(request=request, reading=reading, **given)

    for option in reversed(_OPTIONS):
        grouped = option(grouped)
    return grouped
