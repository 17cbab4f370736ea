"""Tables for a notebook, and for pandas. Every cell is escaped, since any may hold a user's text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from celadon.model.errors import CeladonError, printable

_LEFT = ' style="text-align: left"'


def _text(value: object) -> str:
    """A notebook would set what stands between dollar signs as mathematics, unless a tag parts them."""
    text = "" if value is None else f"{value:.10g}" if isinstance(value, float) else printable(str(value))
    return escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def table_html(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table with a header row."""
    head = "".join(f"<th>{_text(title)}</th>" for title in header)
    body = "".join(f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def facts_html(facts: Mapping[str, object]) -> str:
    """A table of labels and values, without the values that are None."""
    rows = (
        f"<tr><th{_LEFT}>{_text(label)}</th><td{_LEFT}>{_text(value)}</td></tr>"
        for label, value in facts.items()
        if value is not None
    )
    return f"<table>{''.join(rows)}</table>"


def lines_html(lines: Iterable[str]) -> str:
    """Lines of text in a fixed width."""
    return "<pre>" + "\n".join(map(_text, lines)) + "</pre>"


def shortly(names: Sequence[str]) -> str:
    """Job names for a repr, cut short if they are many."""
    return (
        repr(tuple(names))
        if len(names) <= 12
        else f"{tuple(names[:6])!r}"[:-1] + f", ... {len(names):,} in all)"
    )


def data_frame(data: object) -> Any:
    """A pandas `DataFrame`, or an error that says how to install pandas."""
    try:
        import pandas
    except ImportError:
        raise CeladonError("This needs pandas, which is optional. Install it: pip install pandas.") from None
    return pandas.DataFrame(data)
