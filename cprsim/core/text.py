"""Users' text: read in any common encoding, and made safe for the formats that cprsim writes."""

import codecs
import re
from collections.abc import Mapping

_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256"]
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these two would be read as its arguments
    "*": "{*}",
}


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", text)


class Typeset(str):
    """Plain text, with the LaTeX that its author wants in its place."""

    tex: str


def typeset(text: str, tex: str | None) -> str:
    if tex is None:
        return text
    (both := Typeset(text)).tex = tex
    return both


def joined(*parts: str, between: str = "") -> str:
    """Unlike `str.join`, it keeps the LaTeX of the parts."""
    any_tex = any(isinstance(part, Typeset) for part in parts)
    return typeset(between.join(parts), between.join(map(latex, parts)) if any_tex else None)


def latex(text: str) -> str:
    if isinstance(text, Typeset):
        return text.tex.strip()
    return re.sub("-(?=-)", "-{}", one_line(text).translate(str.maketrans(_LATEX)))


def markdown(text: str) -> str:
    return re.sub(r"([\\`*_<>|\[\]&$~#])", r"\\\1", one_line(text))


def spreadsheet(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def plain(value: object) -> str:
    """A grid value or a label as a person would write it."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(plain, value))}]"
    return str(value)


def assignments(values: Mapping[str, object]) -> str:
    """A cell as in "T=50 rho=0.3"."""
    return " ".join(f"{name}={plain(value)}" for name, value in values.items())


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """A file's text with plain line ends, and the encoding that was given or found."""
    found, encoding = not encoding, encoding or _encoding(content)
    text = (
        content.decode(encoding, "replace" if found else "strict").lstrip("\ufeff").rstrip("\x1a")
    )
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = content.decode(errors="replace")
    if 4 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"  # perhaps with a stray byte
    # Western text has its accents singly among plain letters; other scripts have them in runs.
    words = [w for w in re.findall(rb"[A-Za-z\x80-\xff]+", content[:2_000_000]) if not w.isascii()]
    if any(re.search(rb"[\x80-\xff]{4}", word) for word in words):
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
