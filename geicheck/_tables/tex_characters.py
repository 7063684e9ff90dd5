"""Any text as LaTeX that pdflatex accepts."""

import re
import unicodedata

from geicheck._tables.cells import printable

GLYPH_MACRO = r"""% A character that this engine cannot set appears as its code point.
% XeLaTeX and LuaLaTeX set it as it is, given a font that has it.
\providecommand{\glyph}[2]{\ifdefined\Umathcode#1\else
  \ifcsname u8:\detokenize{#1}\endcsname{\fontencoding{T1}\selectfont#1}\else{\scriptsize[U+#2]}\fi\fi}"""

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho "
    "ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi ωomega "
    "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "×times ±pm ≤le ≥ge ≠ne ≈approx ∞infty →to ←leftarrow √surd ·cdot ∈in ‖| ✓surd"
_REPLACEMENTS = (
    {entry[0]: f"$\\{entry[1:]}$" for entry in f"{_GREEK} {_SIGNS}".split()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | {character: f"\\{character}" for character in "&%$#_{}"}
    # After a line break, a bare bracket or star would be read as its option.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        "−": "$-$",
        "–": r"\textendash{}",
        "†": r"$^\dagger$",
        "⁺": "$^+$",
        "⁻": "$^-$",
        "ᵀ": r"$^\top$",
        "…": r"\dots{}",
        "\u00a0": "~",
    }
    | {character: f"$_{digit}$" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)
_TEXT_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
# Greek is set in math mode, where text accents do not reach.
_MATH_ACCENTS = {"\u0301": "acute", "\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0308": "ddot"}
# A character with the combining accents that follow it.
_LETTER = re.compile(".[\u0300-\u036f]*")
# Doubled, these would merge into a dash or a quotation mark.
_LIGATURE = re.compile(r"([-,'])(?=\1)")


def escape(text: str) -> str:
    letters = _LETTER.findall(unicodedata.normalize("NFC", printable(text)))
    return _LIGATURE.sub(r"\1{}", "".join(map(_letter, letters)))


def _letter(letter: str) -> str:
    if letter in _REPLACEMENTS or letter.isascii():
        return _REPLACEMENTS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    text = _REPLACEMENTS.get(base, base)
    if accents and text.isascii():
        math = text.startswith("$")
        commands = _MATH_ACCENTS if math else _TEXT_ACCENTS
        if set(accents) <= commands.keys():
            text = text.strip("$") if math else text
            for accent in accents:
                text = f"\\{commands[accent]}{{{text}}}"
            return f"${text}$" if math else text
    if len(letter) > 1:
        return "".join(map(_letter, letter))
    return f"\\glyph{{{letter}}}{{{ord(letter):04X}}}"
