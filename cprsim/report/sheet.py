"""A table of text, and its forms for a terminal, Markdown, HTML and LaTeX."""

import html
import itertools
import re
import textwrap
from dataclasses import dataclass, field

from cprsim.core import text

_NUMBER = re.compile(r"[(\[]?-\d")


@dataclass
class Sheet:
    title: str
    stubs: list[str]  # the headings of the columns that label the rows
    columns: list[tuple[str, ...]]  # each column's headings, from the outermost in
    blocks: list[list[list[str]]]  # of rows, each its stubs and then its entries
    notes: list[str] = field(default_factory=list)

    def _spans(self) -> list[list[tuple[str, int]]]:
        """For each outer row of headings: their texts, and how many columns each covers."""
        return [
            [
                (prefix[-1], len(list(members)))
                for prefix, members in itertools.groupby(column[:depth] for column in self.columns)
            ]
            for depth in range(1, len(self.columns[0]))
        ]

    def _innermost(self) -> list[str]:
        return [*self.stubs, *(column[-1] for column in self.columns)]

    def plain(self) -> str:
        rows = [self._innermost(), *itertools.chain(*self.blocks)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        first, spans = len(self.stubs), self._spans()
        for headings in reversed(spans):
            at = first
            for heading, count in headings:
                room = sum(widths[at : at + count]) + 2 * (count - 1)
                widths[at] += max(0, len(heading) - room)
                at += count

        def line(row: list[str]) -> str:
            pairs = enumerate(zip(map(text.one_line, row), widths, strict=True))
            return "  ".join(
                c.ljust(w) if i < first else c.rjust(w) for i, (c, w) in pairs
            ).rstrip()

        rule = "-" * (sum(widths) + 2 * (len(widths) - 1))
        lines = [text.one_line(self.title), rule]
        for headings in spans:
            at, parts = first, [" " * width for width in widths[:first]]
            for heading, count in headings:
                parts.append(heading.center(sum(widths[at : at + count]) + 2 * (count - 1)))
                at += count
            lines.append("  ".join(parts).rstrip())
        lines += [line(rows[0]), rule]
        for block in self.blocks:
            lines += [*map(line, block), ""]
        lines[-1] = rule
        wrap = textwrap.TextWrapper(
            max(len(rule), 100), subsequent_indent="  ", break_long_words=False
        )
        # Items of a list, and commands that are there to be copied, stay on one line.
        notes = [
            n if n[0] == " " or re.search(r"(^|[^`])cprsim ", n) else wrap.fill(n)
            for n in self.notes
        ]
        return "\n".join([*lines, *notes])

    def markdown(self) -> str:
        def line(row: list[str]) -> str:
            return f"| {' | '.join(text.markdown(entry.strip()) for entry in row)} |"

        headings = [*self.stubs, *(", ".join(filter(None, column)) for column in self.columns)]
        lines = [f"**{text.markdown(self.title)}**", "", line(headings)]
        lines.append("|" + ":--|" * len(self.stubs) + "--:|" * len(self.columns))
        lines += map(line, itertools.chain(*self.blocks))
        return "\n".join([*lines, *(f"\n{text.markdown(note.strip())}" for note in self.notes), ""])

    def html(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            left = ' style="text-align: left"'
            cells = (
                f"<{tag}{left * (i < len(self.stubs))}>{html.escape(entry.strip())}</{tag}>"
                for i, entry in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        lines = ["<table>", f"<caption>{html.escape(self.title)}</caption>", "<thead>"]
        for headings in self._spans():
            spans = (
                f'<th colspan="{count}" style="text-align: center">{html.escape(name)}</th>'
                for name, count in headings
            )
            lines.append(f"<tr>{'<th></th>' * len(self.stubs)}{''.join(spans)}</tr>")
        lines += [line("th", self._innermost()), "</thead>"]
        for block in self.blocks:
            lines += ["<tbody>", *(line("td", row) for row in block), "</tbody>"]
        notes = "<br>\n".join(html.escape(note.strip()) for note in self.notes)
        # The classes keep a notebook from reading text between dollar signs as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, *lines, "</table>", f"<p>{notes}</p>", "</div>", ""])

    def latex(self) -> str:
        """A float that needs the booktabs package."""

        def entry(value: str) -> str:
            if isinstance(value, text.Typeset):
                return text.latex(value)
            escaped = text.latex(value.strip())
            return escaped.replace("-", "$-$", 1) if _NUMBER.match(value.strip()) else escaped

        def line(row: list[str]) -> str:
            return " & ".join(map(entry, row)) + r" \\"

        lines = [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{text.latex(self.title)}}}",
        ]
        lines += [
            rf"\begin{{tabular}}{{{'l' * len(self.stubs)}{'r' * len(self.columns)}}}",
            r"\toprule",
        ]
        for headings in self._spans():
            spans = [
                rf"\multicolumn{{{count}}}{{c}}{{{text.latex(name)}}}" for name, count in headings
            ]
            lines.append(" & ".join([""] * len(self.stubs) + spans) + r" \\")
        lines.append(line(self._innermost()))
        for block in self.blocks:
            lines += [r"\midrule", *map(line, block)]
        lines += [r"\bottomrule", r"\end{tabular}", r"\par\smallskip\raggedright"]
        lines += [rf"\par{{\footnotesize {text.latex(note).strip()}}}" for note in self.notes]
        return "\n".join([*lines, r"\end{table}", ""])
