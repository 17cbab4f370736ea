"""A user's text as LaTeX that compiles with pdfLaTeX and no further package."""

import unicodedata

from celadon.model.errors import printable

# Sets a character if the engine or the document's font encoding knows it, and else its code point.
FALLBACK_MACRO = (
    r"\providecommand{\charorcode}[2]{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else{[}U+#2{]}\fi\fi}"
)

_GREEK = (
    "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ϑ vartheta ι iota κ kappa "
    "λ lambda μ mu ν nu ξ xi π pi ρ rho σ sigma ς varsigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi "
    "ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega"
)
_SYMBOLS = (
    "≤ leq ≥ geq ≠ neq ≈ approx ≡ equiv ∈ in ∞ infty ∑ sum ∏ prod √ surd ∂ partial ± pm × times · cdot "
    "→ rightarrow ← leftarrow ↑ uparrow ↓ downarrow ⇒ Rightarrow ℓ ell † dagger"
)
_WORDS = f"{_GREEK} {_SYMBOLS}".split()
_MATHS = {char: "\\" + name for char, name in zip(_WORDS[::2], _WORDS[1::2], strict=True)}
_MATHS |= {"−": "-"}
_MATHS |= {char: f"^{digit}" for digit, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_MATHS |= {char: f"_{digit}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")}

_SPELLINGS = {char: rf"\ensuremath{{{{}}{maths}}}" for char, maths in _MATHS.items()}
_SPELLINGS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # TeX has no other form of them
_SPELLINGS |= {char: "\\" + char for char in "&%$#_{}"}
_SPELLINGS |= {char: "{" + char + "}" for char in "[]*"}  # or they would attach to the \\ of the row before
_SPELLINGS |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_NEED_T1 = "«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ˛"  # LaTeX knows them, but its default font encoding does not


def _spelled(char: str) -> str:
    if char in _SPELLINGS or char.isascii():
        return _SPELLINGS.get(char, char)
    if char in _NEED_T1:
        return rf"{{\ifdefined\Umathchar\else\fontencoding{{T1}}\selectfont\fi {char}}}"
    if "À" <= char <= "ÿ":
        return char
    return rf"\charorcode{{{char}}}{{{ord(char):04X}}}"


def latex_text(text: str) -> str:
    """The text as LaTeX. If the answer mentions charorcode, `FALLBACK_MACRO` must stand before it."""
    return "".join(map(_spelled, printable(unicodedata.normalize("NFC", text)))).replace("--", "-{}-")
