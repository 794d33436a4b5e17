"""How objects show themselves in a notebook."""

from collections.abc import Iterable
from html import escape


def html_summary(title: str, rows: Iterable[tuple[str, object]]) -> str:
    """A table of labels and values. Rows without a value are left out, and all else stays text."""
    cell = 'style="text-align: left; vertical-align: top"'
    lines = [
        f"<tr><th {cell}>{escape(label)}</th><td {cell}><pre>{escape(text)}</pre></td></tr>"
        for label, value in rows
        if (text := str(value).strip())
    ]
    return f"<p><b>{escape(title)}</b></p><table>{''.join(lines)}</table>"
