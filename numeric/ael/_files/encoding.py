"""Bytes to text."""

import codecs
import re

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it, or pipe it in with '-' for the file",
    b"\xfd7zXZ": "compressed with xz; unpack it, or pipe it in with '-' for the file",
    b"PAR1\x15": "a Parquet file; save it as CSV",
    b"%PDF-": "a PDF document; save the table as CSV or .xlsx",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 1 << 16


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with "\\n" for every line end."""
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"this is {what}")
    encoding = encoding or _wide_encoding(data)
    text = _decode_as(data, encoding) if encoding else _decode_unmarked(data, notes)
    if len(re.findall("[\x00-\x08\x0e-\x19]", text[:2000])) > 4 + len(text[:2000]) / 20:
        raise ValueError(
            "this is not text or an .xlsx workbook; save it as CSV, or give --encoding"
        )
    # NUL pads fixed-width exports, and Ctrl-Z ends DOS files.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\x00", " ")
    return re.sub("\r+\n|\r", "\n", text.replace("\r\n", "\n")) if "\r" in text else text


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ValueError(
            f"--encoding {encoding} is unknown; try utf-8, utf-16, cp1252 or shift_jis"
        ) from None
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"row {row} is not valid {encoding}; give the file's encoding with --encoding"
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit and separator.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _decode_unmarked(data: bytes, notes: list[str]) -> str:
    text = data.decode("utf-8", "surrogateescape")
    if text.isascii() or not (stray := len(_UNDECODED.findall(text))):
        return text
    if len(re.findall("[^\x00-\x7f]", text)) >= 2 * stray:
        encoding = "UTF-8 with some cp1252"
        text = _UNDECODED.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
    else:
        encoding = _code_page(data)
        text = data.decode(encoding, "replace")
    # Digits are the same in every code page, so a wrong guess can only garble names.
    notes.append(f"not UTF-8, so read as {encoding}; if names look wrong, give --encoding")
    return text


def _code_page(data: bytes) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Accents come one or two at a time, and so few of them would mislead a detector.
    if max(map(len, runs)) <= 2 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    usual = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "mac_roman"]
    best = from_bytes(sample[:_SAMPLE_BYTES], cp_isolation=usual).best()
    return best.encoding if best else "cp1252"
