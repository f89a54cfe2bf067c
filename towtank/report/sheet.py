"""One self-contained HTML file of text, tables and figures. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from pathlib import Path

from towtank.common.encoding import to_json
from towtank.common.output import new_file
from towtank.report.figures import Figure

STATIC = Path(__file__).with_name("static")


def plotly_script() -> Path:
    """The script that the plotly package ships, since a tank is often offline."""
    return Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))


class Sheet:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str, level: int = 2, *, new_page: bool = False) -> None:
        style = ' style="break-before: page"' * new_page
        self._parts.append(f"<h{level}{style}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warnings(self, texts: Iterable[str]) -> None:
        if items := "".join(f"<li>{escape(text)}</li>" for text in texts):
            self._parts.append(f'<ul class="warnings">{items}</ul>')

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        def row(tag: str, cells: Sequence[str]) -> str:
            cells = [cell.replace(" ± ", "\u00a0±\u00a0") for cell in cells]
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        head = f"<thead>{row('th', headers)}</thead>" if any(headers) else ""
        self._parts.append(
            f"<table>{head}<tbody>{''.join(row('td', r) for r in rows)}</tbody></table>"
        )

    def figure(self, figure: Figure) -> None:
        data = to_json(figure.to_json()).decode().replace("<", "\\u003c")
        self._parts.append(
            f"<figure><figcaption>{escape(figure.title)}</figcaption>"
            f'<div class="plot" style="height: {480 if figure.square else figure.height}px"></div>'
            f'<script type="application/json">{data}</script></figure>'
        )

    def write(self, path: Path, overwrite: bool) -> None:
        style, library, script = (
            file.read_text(encoding="utf-8")
            for file in (STATIC / "sheet.css", plotly_script(), STATIC / "sheet.js")
        )
        page = (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{escape(self._title)}</title>'
            f"<style>{style}</style><main>{''.join(self._parts)}</main>"
            f"<script>{library}</script><script>{script}</script></html>"
        )
        with new_file(path, overwrite) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")


def write_figures(path: Path, title: str, figures: Iterable[Figure], overwrite: bool) -> None:
    sheet = Sheet(title)
    for figure in figures:
        sheet.figure(figure)
    sheet.write(path, overwrite)
