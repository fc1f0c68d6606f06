"""Any text as LaTeX that compiles with no package, and about how wide it will be."""

import functools
import re
import unicodedata

_SYMBOLS = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # at the start of a row, `\\` would take them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\symbol{34}}",  # the only straight one in every font encoding
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{NO-BREAK SPACE}": "~",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "‘": r"\textquoteleft{}",
    "’": r"\textquoteright{}",
    "“": r"\textquotedblleft{}",
    "”": r"\textquotedblright{}",
    "…": r"\dots{}",
    "°": r"$^\circ$",
}
# Here and for the letters, each character is followed by its command.
_MATHEMATICS = (
    "→rightarrow ←leftarrow ↔leftrightarrow ≤leq ≥geq ≠neq ≈approx ±pm ×times ·cdot ∞infty µmu "
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ρrho σsigma ςvarsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda "
    "ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SYMBOLS |= {entry[0]: f"$\\{entry[1:]}$" for entry in _MATHEMATICS.split()}
_SYMBOLS |= {"−": "$-$"}

# LaTeX knows the T1 encoding without a package, but uses it only when told to.
_IN_T1 = r"{\fontencoding{T1}\selectfont %s}"
_IN_EVERY_ENCODING, _ONLY_IN_T1 = "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi", "þth ÞTH ðdh ÐDH đdj ĐDJ"
_LETTERS = {entry[0]: f"{{\\{entry[1:]}}}" for entry in _IN_EVERY_ENCODING.split()}
_LETTERS |= {entry[0]: _IN_T1 % f"\\{entry[1:]}" for entry in _ONLY_IN_T1.split()}

_ACCENTS_ABOVE = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306", "`'^~=u", strict=True))
_ACCENTS_ABOVE |= dict(zip("\u0307\u0308\u030a\u030b\u030c", '."rHv', strict=True))
_ACCENTS_BELOW = dict(zip("\u0323\u0327\u0331", "dcb", strict=True))
_ACCENTS_BELOW |= {"\N{COMBINING COMMA BELOW}": "textcommabelow"}
_OGONEK = "\N{COMBINING OGONEK}"

# Two of these in a row would be set as a dash or a quotation mark.
_LIGATURE = re.compile(r"([-',])(?=\1)")

# Widths in ems, a little above those of Computer Modern.
_WIDTHS = dict.fromkeys(" .,:;!'|()[]-fijlrtI", 0.36) | dict.fromkeys("mw%&#@+=<>", 0.84)
_WIDTHS |= dict.fromkeys("MW→←↔—…∞", 1.03)
_SMALL_WIDTH, _CAPITAL_WIDTH, _CODE_POINT_WIDTH = 0.53, 0.78, 4.8


def escaped(text: str) -> str:
    return _LIGATURE.sub(r"\1\\/", "".join(map(_spelt, unicodedata.normalize("NFC", text))))


def width_of(text: str) -> float:
    """In ems."""
    return sum(map(_width, text))


@functools.cache
def _spelt(character: str) -> str:
    if known := _SYMBOLS.get(character) or _LETTERS.get(character):
        return known
    if character.isascii():
        return character
    return _accented(character) or f"\\mcastchar{{{ord(character):04X}}}{{{character}}}"


def _accented(character: str) -> str | None:
    """For a Latin letter with one accent that TeX has."""
    letter, accent = (parts := unicodedata.normalize("NFD", character))[0], parts[1:]
    if not (letter.isascii() and letter.isalpha()):
        return None
    if accent in _ACCENTS_ABOVE:
        dotless = f"\\{letter}" if letter in "ij" else letter
        return f"\\{_ACCENTS_ABOVE[accent]}{{{dotless}}}"
    if accent in _ACCENTS_BELOW:
        return f"\\{_ACCENTS_BELOW[accent]}{{{letter}}}"
    return _IN_T1 % f"\\k{{{letter}}}" if accent == _OGONEK else None


@functools.cache
def _width(character: str) -> float:
    if _spelt(character).startswith(r"\mcastchar"):
        return _CODE_POINT_WIDTH
    is_small = character.islower() or character.isdigit()
    return _WIDTHS.get(character, _SMALL_WIDTH if is_small else _CAPITAL_WIDTH)
