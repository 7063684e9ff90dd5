"""Users' text with its control characters spelt out, so that it cannot steer a terminal or break a line."""

import unicodedata

# Controls, invisible formatting (such as a change of writing direction), surrogates and line separators.
_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}
# Persian, Indic scripts and emoji are misspelt without these.
_JOINERS = "\u200c\u200d"


def is_control(character: str) -> bool:
    return unicodedata.category(character) in _CATEGORIES and character not in _JOINERS


def printable(text: str) -> str:
    """`text` with each control character spelt out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(letter.encode("unicode_escape").decode() if is_control(letter) else letter for letter in text)
