"""Grids written as text, Markdown, LaTeX, CSV or HTML. In each, a label is only ever text."""

import csv
import io
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from html import escape

from mcstudy._errors import InputError, suggestion
from mcstudy._report import grid as layout
from mcstudy._report.grid import Grid, display_width

FORMATS = ("text", "markdown", "latex", "csv", "html")


def render(grids: Sequence[Grid], format: str) -> str:
    """The grids, one after another, in one of `FORMATS`."""
    if format not in FORMATS:
        raise InputError(f"unknown format '{format}'; {suggestion(format, FORMATS)}")
    grids = [layout.on_single_lines(grid) for grid in grids]
    if format == "csv":
        return _csv(grids) if grids else ""
    write = {"text": _text, "markdown": _markdown, "latex": _latex, "html": _html}[format]
    return "\n".join("\n".join(write(grid)) + "\n" for grid in grids)


def _pad(text: str, width: int, side: str = "<") -> str:
    return f"{text:{side}{max(width - display_width(text) + len(text), 1)}}" if width else text


def _text_column(grid: Grid, column: int) -> list[str]:
    cells = [row[column] for row in grid.cells]
    side = ">" if layout.is_numeric(grid, column) else "<"
    if side == ">":
        padded = zip(cells, layout.digit_padding(grid, column), strict=True)
        cells = [cell + " " * display_width(after) for cell, (_, after) in padded]
    width = max(map(display_width, cells), default=0)
    return [_pad(cell, width, side) for cell in cells]


def _text(grid: Grid) -> list[str]:
    columns = [_text_column(grid, index) for index in range(len(grid.columns))]
    widths = [max(map(display_width, column), default=0) for column in columns]
    sides = ["^" if layout.is_numeric(grid, index) else "<" for index in range(len(columns))]
    levels = [layout.spans(grid.columns, level) for level in range(len(grid.column_names))]

    def room(under: range) -> int:
        return sum(widths[index] + 2 for index in under) - 2

    for label, under in (span for level in reversed(levels) for span in level):
        for extra in range(display_width(label) - room(under)):
            widths[under[extra % len(under)]] += 1
    labels = [list(grid.row_names), *layout.stubs(grid)]
    label_widths = [max(map(display_width, column)) for column in zip(*labels, strict=True)]
    names, *stubs = ["  ".join(map(_pad, row, label_widths)) for row in labels]
    stub_width = max(map(display_width, [names, *grid.column_names]))

    def line(stub: str, cells: Sequence[str], side: str = "<") -> str:
        return "  ".join([_pad(stub, stub_width, side), *cells] if stub_width else cells).rstrip()

    head = []
    for name, level in zip(grid.column_names, levels, strict=True):
        inner = level is levels[-1]
        headings = [_pad(text, room(at), sides[at.start] if inner else "^") for text, at in level]
        head.append(line(name, headings, ">"))
        if not inner:
            head.append(line("", [("-" if text else " ") * room(under) for text, under in level]))
    if any(grid.row_names):
        if head and not grid.column_names[-1]:  # an axis with no name leaves its corner free
            head[-1] = line(names, headings)
        else:
            head.append(line(names, []))
    rule = "-" * (room(range(len(widths))) + (stub_width + 2 if stub_width else 0))
    body, starts = [], layout.group_starts(grid)
    for index, stub in enumerate(stubs):
        body += [""] * (index in starts)
        body.append(line(stub, list(map(_pad, [column[index] for column in columns], widths, sides))))
    prose_width = min(max(len(rule), 60), 110)
    notes = [part for note in grid.notes for part in textwrap.wrap(note, prose_width)]
    title = [grid.title] if grid.title else []
    return [*title, rule, *([*head, rule] if head else []), *body, rule, *notes]


def _markdown_text(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", text)


def _markdown(grid: Grid) -> list[str]:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(_markdown_text, cells)) + " |"

    sides = ["---:" if layout.is_numeric(grid, index) else ":---" for index in range(len(grid.columns))]
    lines = [f"**{_markdown_text(grid.title)}**", ""] if grid.title else []
    lines += [line([*grid.row_names, *layout.column_headings(grid)])]
    lines += [line([":---"] * len(grid.row_names) + sides)]
    lines += [line(stub + cells) for stub, cells in zip(layout.stubs(grid), grid.cells, strict=True)]
    for note in grid.notes:  # a note that starts with '-' or '1.' must not become a list
        lines += ["", re.sub(r"^(?=[-+])|^(\d+)(?=[.)] )", r"\1\\", _markdown_text(note))]
    return lines


def _spreadsheet_text(text: str) -> str:
    is_number = re.fullmatch(r"[-+]((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?|inf)?", text)
    return "'" + text if text.startswith(("=", "+", "-", "@")) and not is_number else text


def _csv(grids: Sequence[Grid]) -> str:
    """One rectangle. Several grids are stacked under the union of their columns, with their titles."""
    lead = ["table"] if len(grids) > 1 else []
    label_fields: dict[tuple[str, int], None] = {}
    value_fields: dict[tuple[str, int], None] = {}
    records = []
    for grid in grids:
        seen: Counter[str] = Counter()
        fields = []  # numbered, so that two columns with one heading both survive
        for heading in [*lead, *grid.row_names, *layout.column_headings(grid)]:
            seen[heading] += 1
            fields.append((heading, seen[heading]))
        label_fields |= dict.fromkeys(fields[: len(lead) + len(grid.row_names)])
        value_fields |= dict.fromkeys(fields)
        for labels, cells in zip(grid.rows, grid.cells, strict=True):
            records.append(dict(zip(fields, [*[grid.title] * len(lead), *labels, *cells], strict=True)))
    fields = list(label_fields | value_fields)
    rows = [[name for name, _ in fields], *([record.get(at, "") for at in fields] for record in records)]
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_spreadsheet_text, row) for row in rows)
    return output.getvalue()


def _html(grid: Grid) -> list[str]:
    def cell(tag: str, text: str, span: int = 1, attribute: str = "") -> str:
        attributes = (f' colspan="{span}"' if span > 1 else "") + (f" {attribute}" if attribute else "")
        return f"<{tag}{attributes}>{escape(text)}</{tag}>"

    stub_count = layout.stub_count(grid)
    blank = [cell("td", "")] * (stub_count - len(grid.row_names))
    head = [
        [cell("th", name, stub_count)]
        + [cell("th", text, len(at), 'scope="col"') for text, at in layout.spans(grid.columns, level)]
        for level, name in enumerate(grid.column_names)
    ]
    if any(grid.row_names):
        names = [cell("th", name, 1, 'scope="col"') for name in grid.row_names]
        head.append([*names, cell("td", "", len(grid.columns))])
    body = [
        blank + [cell("th", label, 1, 'scope="row"') for label in stub] + [cell("td", text) for text in cells]
        for stub, cells in zip(layout.stubs(grid), grid.cells, strict=True)
    ]
    foot = [[cell("td", note, stub_count + len(grid.columns))] for note in grid.notes]
    lines = ["<table>", cell("caption", grid.title)] if grid.title else ["<table>"]
    for tag, rows in (("thead", head), ("tbody", body), ("tfoot", foot)):
        if rows:
            lines += [f"<{tag}>", *(f"<tr>{''.join(row)}</tr>" for row in rows), f"</{tag}>"]
    return [*lines, "</table>"]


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


def _latex(grid: Grid) -> list[str]:
    width, is_long = max(map(len, _text(replace(grid, title="", notes=())))), len(grid.rows) > _PAGE_ROWS
    if width > (_LONGTABLE_WIDTH if is_long else _SHRUNK_WIDTH) and len(grid.columns) > 1:
        left, right = layout.halves(grid)
        return [*_latex(left), "", *_latex(right)]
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
