"""A grid as a LaTeX table that compiles with pdflatex and fits the page."""

import re
import unicodedata
from dataclasses import replace

from mcstudy._report import grid as layout
from mcstudy._report.grid import Grid
from mcstudy._report.plain_text import text_lines


def _commands(pairs: str, template: str) -> dict[str, str]:
    """From words made of a character and its command's name to the LaTeX for each character."""
    return {pair[0]: template % pair[1:] for pair in pairs.split()}


_LATEX_CHARACTERS = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},  # or a row could read as an option of the \\ before it
    **{char: f"${char}$" for char in "<>|"},
    "−": "$-$",
    "–": "--",
    "—": "---",
    "‘": "{`}",
    "’": "'",
    "“": "``",
    "”": "''",
    '"': r'\texttt{"}',
    **_commands(r"\textbackslash ~textasciitilde ^textasciicircum §S ¶P …dots ßss øo ØO łl ŁL æae", r"\%s{}"),
    **_commands(
        "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda "
        "μmu µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma "
        "ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ≤leq ≥geq ≠neq ≈approx ±pm ∓mp "
        "†dagger ‡ddagger ×times ÷div ·cdot ∞infty √surd →rightarrow ←leftarrow ∼sim ∈in ℓell •bullet",
        r"$\%s$",
    ),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    "°": r"$^\circ$",
    "′": "$'$",
}
_LATEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_MATH_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
# In characters: what fits a line as it is, shrunk to about half, and in a longtable's small type.
_LINE_WIDTH, _SHRUNK_WIDTH, _LONGTABLE_WIDTH = 60, 170, 85
_PAGE_ROWS = 36


def _latex_character(char: str) -> str:
    if char in _LATEX_CHARACTERS or char.isascii():
        return _LATEX_CHARACTERS.get(char, char)
    kind, *codes = unicodedata.decomposition(char).split() or [""]
    if not kind.startswith("<"):
        if not codes:
            return f"{{[}}U+{ord(char):04X}{{]}}"  # pdflatex has no glyph for it, and would stop
        return _latex_text(unicodedata.normalize("NFD", char))
    plain = _latex_text(unicodedata.normalize("NFKD", char))
    command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind)
    return f"{command}{{{plain}}}" if command else plain


def _latex_text(text: str) -> str:
    parts: list[str] = []
    for char in re.sub(r"(?<![\w.-])-(?=\.?\d)", "−", text):
        if parts and char in _MATH_ACCENTS and parts[-1].startswith("$"):
            parts[-1] = rf"$\{_MATH_ACCENTS[char]}{{{parts[-1][1:-1]}}}$"
        elif parts and char in _LATEX_ACCENTS and parts[-1].isalpha():
            parts[-1] = rf"\{_LATEX_ACCENTS[char]}{{{parts[-1]}}}"
        else:
            parts.append(_latex_character(char))
    return "".join(parts).replace("$$", "${}$")


def _latex_rows(grid: Grid) -> tuple[str, list[str], list[str]]:
    """The column specification, the header's lines and the body's lines."""
    stub_count = layout.stub_count(grid)
    numeric = [layout.is_numeric(grid, index) for index in range(len(grid.columns))]
    head = []
    for level, name in enumerate(grid.column_names):
        groups = layout.spans(grid.columns, level)
        cells = [rf"\multicolumn{{{stub_count}}}{{r}}{{{_latex_text(name)}}}"]
        cells += [rf"\multicolumn{{{len(at)}}}{{c}}{{{_latex_text(text)}}}" for text, at in groups]
        head.append(" & ".join(cells) + r" \\")
        if level < len(grid.column_names) - 1:
            ends = [(stub_count + at.start + 1, stub_count + at.stop) for text, at in groups if text]
            head += [rf"\cmidrule(lr){{{first}-{last}}}" for first, last in ends]
    if any(grid.row_names):
        head.append(" & ".join([*map(_latex_text, grid.row_names), *[""] * len(numeric)]) + r" \\")
    padding = [layout.digit_padding(grid, index) for index in range(len(numeric))]
    body, starts = [], layout.group_starts(grid)
    for row, stub in enumerate(layout.stubs(grid)):
        cells = [_latex_text(label) for label in stub] or [""] * stub_count
        for column, text in enumerate(grid.cells[row]):
            blanks = padding[column][row] if numeric[column] else ("", "")
            before, after = (blank and rf"\phantom{{{_latex_text(blank)}}}" for blank in blanks)
            cells.append(before + _latex_text(text) + after)
        body += [r"\addlinespace"] * (row in starts) + [" & ".join(cells) + r" \\"]
    specification = "l" * stub_count + "".join("c" if is_number else "l" for is_number in numeric)
    return specification or "l", [r"\toprule", *head, *[r"\midrule"] * bool(head)], body


def latex_lines(grid: Grid) -> list[str]:
    width, is_long = max(map(len, text_lines(replace(grid, title="", notes=())))), len(grid.rows) > _PAGE_ROWS
    if width > (_LONGTABLE_WIDTH if is_long else _SHRUNK_WIDTH) and len(grid.columns) > 1:
        left, right = layout.halves(grid)
        return [*latex_lines(left), "", *latex_lines(right)]
    specification, head, body = _latex_rows(grid)
    caption = rf"\caption{{{_latex_text(grid.title)}}}" if grid.title else ""
    notes = [rf"{{\footnotesize\raggedright\noindent {_latex_text(note)}\par}}" for note in grid.notes]
    if is_long:
        size = r"\scriptsize\setlength{\tabcolsep}{4pt}" if width > _LINE_WIDTH else ""
        lines = [
            r"% Needs \usepackage{booktabs,longtable}, and two runs to line up the header",
            rf"{{{size}\begin{{longtable}}{{{specification}}}",
        ]
        lines += [caption + r" \\"] * bool(caption) + [*head, r"\endfirsthead", *head, r"\endhead"]
        return [*lines, r"\bottomrule", r"\endfoot", *body, r"\end{longtable}}", *notes]
    table = [rf"\begin{{tabular}}{{{specification}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
    packages = "booktabs"
    if width > _LINE_WIDTH:
        packages += ",graphicx"
        table = [
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *table[:-1],
            table[-1] + "}",
        ]
    start = [rf"% Needs \usepackage{{{packages}}}", r"\begin{table}[htbp]", r"\centering"]
    return [
        *start,
        *[caption, r"\smallskip"] * bool(caption),
        *table,
        r"\par\smallskip",
        *notes,
        r"\end{table}",
    ]
