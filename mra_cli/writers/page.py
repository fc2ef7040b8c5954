"""One HTML page that needs no other file, and runs no script."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from mra_cli.atomic import write_text
from mra_cli.writers.pictures.figures import render

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1; }
p { max-width: 48rem; }
img { max-width: 100%; }
dl { display: grid; grid-template-columns: max-content auto; gap: 0.3rem 1rem; max-width: 48rem; }
dt { font-weight: 600; }
dd { margin: 0; }
div { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.8rem; text-align: left; border-bottom: 1px solid #e6e9ee; }
td.number { text-align: right; }
</style>
"""


class Page:
    """Everything that is added is escaped here, so no caller handles markup."""

    def __init__(self, title: str) -> None:
        self._parts = [_HEAD, f"<title>{escape(title)}</title>", f"<h1>{escape(title)}</h1>"]

    def section(self, heading: str, *paragraphs: str) -> None:
        self._parts.append(f"<h2>{escape(heading)}</h2>")
        for text in paragraphs:
            self.paragraph(text)

    def definitions(self, meanings: Mapping[str, str]) -> None:
        pairs = (
            f"<dt>{escape(term)}</dt><dd>{escape(meaning)}</dd>"
            for term, meaning in meanings.items()
        )
        self._parts.append(f"<dl>{''.join(pairs)}</dl>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def figure(self, figure: Figure, description: str) -> None:
        data = base64.b64encode(render(figure, "png", 110)).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [
            "".join(f"<th>{escape(name)}</th>" for name in header),
            *("".join(map(_cell, row)) for row in rows),
        ]
        self._parts.append(
            "<div><table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"
        )

    def write(self, path: Path) -> None:
        write_text(path, "\n".join(self._parts) + "\n</html>\n")


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return f'<td class="number">{value:{"," if isinstance(value, int) else ".4g"}}</td>'
    return f"<td>{escape(str(value))}</td>"
