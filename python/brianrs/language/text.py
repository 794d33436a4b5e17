"""Text as people paste it, turned into the plain ASCII that the parser reads."""

from __future__ import annotations

import re
import unicodedata

from brianrs.language.errors import Where, shorten
from brianrs.units.names import UNITS

MAX_TEXT_LENGTH = 10_000_000
"""The most characters in a model or a block of statements."""

_LINE_END = "\r\n|[\r\n\x85\u2028\u2029]"
_EQUIVALENTS = str.maketrans(
    dict.fromkeys("\ufeff\u200b\u2060", "")
    | dict.fromkeys("\t\v\f\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " ")
    | dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\xd7\xb7\u22c5\u2217", "*")
    | {"\xf7": "/", "\u2215": "/", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)
_MICRO = "(?<!\\w)[\xb5\u03bc]([A-Za-z]\\w*)"
# Some journals print 2.5 with a raised point. Before a power, as in 2·10**3, the dot can only be a product.
_DOT_OR_POINT = r"(?<![\w.])(?<!\*\*)\d++\xb7\d++(?!\.| *\*\*)"
_FOREIGN = r"[^A-Za-z0-9_ +\-*/%<>=!().,:;\[\]]"
_ADVICE = {
    "^": "Write a power with '**'.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "~": "Write 'not'.",
    "\\": "An equation can go on in the next line without it, and a statement inside parentheses.",
    "\xb2": "Write '**2'.",
    "\xb3": "Write '**3'.",
    "\u2014": "Write a minus as '-'.",
    "\u03c0": "Write 'pi'.",
    "\u221e": "Write 'inf'.",
    "\u221a": "Write 'sqrt(...)'.",
    **dict.fromkeys("\xb5\u03bc", "Write 'u' for micro, as in 'uS', or 'mu' in a name."),
    **dict.fromkeys("\u03a9\u2126", "Write 'ohm'."),
    **dict.fromkeys("'\"\u2018\u2019\u201c\u201d\u2032", "A model holds no strings, and a derivative is 'dx/dt'."),
    **dict.fromkeys("{}", "Is the 'f' of an f-string missing?"),
}


def _micro(match: re.Match[str]) -> str:
    unit = "u" + match[1]
    return unit if unit in UNITS else match[0]


def clean_lines(text: str, owner: str = "") -> list[str]:
    """The lines that are not empty, without comments. A character that has no meaning raises `SyntaxError`."""
    if not isinstance(text, str):
        raise TypeError(f"{owner or 'A model'} needs a string here, not {type(text).__name__}.")
    if len(text) > MAX_TEXT_LENGTH:
        raise Where(owner, text).error(SyntaxError, f"The text is longer than {MAX_TEXT_LENGTH:,} characters.")
    lines = []
    for written in re.split(_LINE_END, text):
        line = written.partition("#")[0]
        if "\xb7" in line and (unclear := re.search(_DOT_OR_POINT, line)):
            message = (
                f"The middle dot in '{shorten(unclear[0])}' may be a product or a decimal point. Write '*' or '.'."
            )
            raise Where(owner, written.strip()).error(SyntaxError, message)
        line = line.translate(_EQUIVALENTS)
        if not line.isascii():
            line = re.sub(_MICRO, _micro, line)
        if foreign := re.search(_FOREIGN, line):
            character = foreign[0]
            name = unicodedata.name(character, "without a name").lower()
            advice = _ADVICE.get(character, "Names consist of ASCII letters, digits and '_'; a comment follows '#'.")
            message = f"The character {character!r} (U+{ord(character):04X}, {name}) has no meaning here. {advice}"
            raise Where(owner, written.strip()).error(SyntaxError, message)
        if line := line.strip(" "):
            lines.append(line)
    return lines
