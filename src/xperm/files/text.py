"""Decode a text file, as people and their programs save them."""

import codecs
import re

from xperm.errors import InputError
from xperm.types import PathLike


def lines_of(path: PathLike, data: bytes) -> list[str]:
    """The lines in the contents of a file, whatever its encoding and its line ends."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is broken {encoding} text: {error.reason}. Save it again as CSV.") from error
        text = data.decode("cp1252", errors="replace")  # Windows code pages agree on digits and the degree sign.
    return re.split(r"\r\n|\r|\n", re.sub("[\ufeff\u200b\x1a]", "", text))
