"""Read a file within a size limit, and bring its text to UTF-8."""

import codecs
import json
import re
import stat
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from hses.errors import InputError

_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250")
_COMMON_WORDS = "日期 时间 时刻 电价 出力 风电 光伏 時間 時刻 日付 受渡日 날짜 일자 시간 Дата Время"
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")


def check_size(source: object, size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise InputError(
            f"{source}: is too large{state}: {size / 1e6:,.0f} MB, and the limit is "
            f"{limit / 1e6:,.0f} MB; keep only the rows and columns you need"
        )


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is not a file")
        check_size(path, status.st_size, limit)
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None


def to_utf8(
    data: bytes, source: object, encoding: str | None = None, expected: Iterable[str] = ()
) -> tuple[bytes, str | None]:
    """The text in UTF-8, and the code page if one had to be inferred.

    Nothing in a file names its code page. `expected` are names that the caller will look for, and
    the page that spells most of them is the right one.
    """
    inferred = None
    encoding = encoding or _marked(data)
    if encoding is None:
        data = data.removeprefix(codecs.BOM_UTF8)
        if data.count(b"\0", 0, 4096) > 400:
            raise InputError(f"{source}: is neither text nor a workbook")
        if _decoded(data, "utf-8") is not None:
            return data.replace(b"\0", b""), None
        if (mended := _mend_stray_bytes(data)) is not None:
            return mended.encode(), "UTF-8 with stray cp1252 bytes"
        encoding = inferred = _code_page(data, expected)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: is not {encoding} text; save the file as UTF-8"
        ) from None
    return text.removeprefix("\ufeff").replace("\0", "").encode(), inferred


def _marked(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return json.detect_encoding(data)  # it tells UTF-16 from UTF-32 by the mark
    even, odd = (data[start:400:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(data), 400) / 4 > 8 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _mend_stray_bytes(data: bytes) -> str | None:
    """UTF-8 text into which a few Western letters were pasted, or None for other text."""
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    beside_other_bytes = re.search("[^\0-\x7f][\udc80-\udcff]|[\udc80-\udcff][^\0-\x7f]", text)
    if beside_other_bytes or not re.search("[^\0-\x7f\udc80-\udcff]", text):
        return None
    return stray.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _code_page(data: bytes, expected: Iterable[str]) -> str:
    sample = b" ".join(list(dict.fromkeys(_NON_ASCII_WORD.findall(data)))[:2000])
    readings = {
        page: _plain(text) for page in _CODE_PAGES if (text := _decoded(sample, page)) is not None
    }
    if not readings:
        return "utf-8"
    wanted = {word for name in expected for word in re.findall(r"[^\0-\x7f]+", _plain(name))}
    for words in (wanted, set(_plain(_COMMON_WORDS).split())):
        hits = {page: sum(len(w) for w in words if w in text) for page, text in readings.items()}
        if max(hits.values()):
            return max(hits, key=hits.__getitem__)
    # Western text has its accents one or two at a time, which is too little for statistics.
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f].){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best()
    return best.encoding if best else next(iter(readings))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
