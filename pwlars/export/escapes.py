"""Users' text made safe for LaTeX and for Markdown."""

import re
import unicodedata

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
# The signs that plain LaTeX has, with no package and in any engine.
_MATH = (
    r"− - ≤ \le ≥ \ge ≈ \approx ≠ \ne ≡ \equiv ∼ \sim ≪ \ll ≫ \gg ∝ \propto ± \pm × \times "
    r"÷ \div · \cdot ⋅ \cdot ∞ \infty √ \surd ∑ \Sigma ∆ \Delta ∂ \partial ∈ \in ¬ \neg ★ \star "
    r"→ \rightarrow ← \leftarrow ↑ \uparrow ↓ \downarrow ↔ \leftrightarrow ′ {}^\prime ℓ \ell "
    r"° {}^\circ ς \varsigma ο o"
)
_TEXT = (
    r"\ textbackslash ~ textasciitilde ^ textasciicircum ` textasciigrave | textbar < textless "
    r"> textgreater … ldots ß ss æ ae Æ AE œ oe Œ OE ø o Ø O ł l Ł L ı i § S ¶ P † dag ‡ ddag "
    r"£ pounds € texteuro ¥ textyen ¢ textcent © copyright ® textregistered ™ texttrademark "
    r"‰ textperthousand • textbullet ¡ textexclamdown ¿ textquestiondown — textemdash "
    r"‘ textquoteleft ’ textquoteright “ textquotedblleft ” textquotedblright"
)
# These are not in LaTeX's default fonts, but can be borrowed from its T1 ones.
_BORROWED = (
    "þ th Þ TH ð dh Ð DH đ dj Đ DJ ŋ ng Ŋ NG « guillemotleft » guillemotright ‹ guilsinglleft "
    "› guilsinglright „ quotedblbase ‚ quotesinglbase"
)
_MARKS = (
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0326\u0328"
)
_ACCENTS = dict(
    zip(_MARKS, [*"`'^~=u.\"rHvdc", "textcommabelow", r"UseTextAccent{T1}{\k}"], strict=True)
)
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def _pairs(words: str) -> list[tuple[str, str]]:
    parts = words.split()
    return list(zip(parts[::2], parts[1::2], strict=True))


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return rf"\ensuremath{{\{name.title() if letter.isupper() else name}}}"


_LATEX = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # They would be read as options of the \\ before.
    | {letter: _greek_command(letter) for letter in _GREEK}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
    | {sign: rf"\ensuremath{{{command}}}" for sign, command in _pairs(_MATH)}
    | {sign: rf"\{command}{{}}" for sign, command in _pairs(_TEXT)}
    | {sign: rf"\UseTextSymbol{{T1}}{{\{command}}}" for sign, command in _pairs(_BORROWED)}
    | {'"': r"\texttt{\char34}", "–": "--", "‐": "-", "⁄": "/"}
)
_MARKDOWN = str.maketrans(
    {sign: "\\" + sign for sign in "\\`*_[]|~$@^"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def _one_line(words: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", words).split())


def _latex_sign(sign: str) -> str:
    """In ASCII, or unchanged if pdfLaTeX has nothing like it."""
    if sign in _LATEX or sign.isascii():
        return _LATEX.get(sign, sign)
    if unicodedata.category(sign) == "Cf":  # Invisible, as a soft hyphen is.
        return ""
    kind = unicodedata.decomposition(sign).partition(" ")[0]
    if kind.startswith("<"):  # Another form of plainer signs: ₂, µ, ℃, ½.
        made = "".join(map(_latex_sign, unicodedata.normalize("NFKC", sign)))
        made = f"{_SCRIPTS[kind]}{{{made}}}" if kind in _SCRIPTS else made
        return made if made.isascii() else sign
    made, *marks = list(unicodedata.normalize("NFD", sign))
    if not (made.isascii() and made.isalpha() and all(mark in _ACCENTS for mark in marks)):
        return sign
    for mark in marks:
        made = rf"\{_ACCENTS[mark]}{{{made}}}"
    return made


def latex_text(words: str) -> str:
    apart = re.sub(r"-(?=-)", "-\0", _one_line(unicodedata.normalize("NFC", words)))
    return "".join(map(_latex_sign, apart)).replace("\0", "{}")  # No ligature.


def markdown_text(words: str) -> str:
    # Escaping "://" and "www." stops a name from turning into a link.
    escaped = _one_line(words).translate(_MARKDOWN)
    return re.sub(r"(?i):(?=//)|(?<=www)\.", r"\\\g<0>", escaped)
