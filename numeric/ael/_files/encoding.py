"""Text in any encoding to UTF-8."""

import codecs
import re

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "mac_roman"]
_UNDECODED = re.compile("[\udc80-\udcff]")
# A byte that the code page lacks is spelled out, so that labels which differ stay different.
_SPELL_OUT = "backslashreplace"


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text of a file, with "\\n" for every line end."""
    if encoding := encoding or _wide_encoding(data):
        data = _decode_as(data, encoding).encode()
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = _decode_unmarked(data, notes).encode()
    start = data[:4000].decode(errors="ignore")[:2000]
    controls = len(re.findall("[\x00-\x08\x0e-\x19]", start))
    if controls > 4 + len(start) / 20 or start.startswith("%PDF-"):
        raise ValueError("this is not text or a known format; save it as CSV, or give --encoding")
    # NUL pads fixed-width exports, and Ctrl-Z ends DOS files.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a").replace(b"\x00", b" ")
    if b"\r" in data and re.search(b"\r(?!\n)", data):
        return re.sub(b"\r+\n|\r", b"\n", data)
    return data.replace(b"\r", b"") if b"\r" in data else data


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown; try utf-8, cp1252 or cp932") from None
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"row {row} is not valid {encoding}; give the right --encoding") from None


def _wide_encoding(data: bytes) -> str | None:
    if marked := [encoding for marks, encoding in _MARKS.items() if data.startswith(marks)]:
        return marked[0]
    # Without a mark, UTF-16 shows in the zero half of every digit and separator.
    even, odd = (2 * half.count(0) > len(half) for half in (data[0:2000:2], data[1:2000:2]))
    return None if even == odd else "utf-16-le" if odd else "utf-16-be"


def _decode_unmarked(data: bytes, notes: list[str]) -> str:
    text = data.decode("utf-8", "surrogateescape")
    if len(re.findall("[^\x00-\x7f]", text)) >= 2 * len(_UNDECODED.findall(text)):
        encoding = "UTF-8 with some cp1252"
        text = _UNDECODED.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", _SPELL_OUT), text
        )
    else:
        encoding = _code_page(data)
        text = data.decode(encoding, _SPELL_OUT)
    notes.append(f"not UTF-8, so read as {encoding}; if names look wrong, give --encoding")
    return text


def _code_page(data: bytes) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    # Accents come one or two at a time, and so few of them would mislead a detector.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[: 1 << 16], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
