"""From frames and rows to CSV, and from results to frames."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Union

if TYPE_CHECKING:
    from pandas import DataFrame

Path = Union[str, "PathLike[str]"]
Rows = Union["DataFrame", Iterable[Mapping[str, Any]]]


def _cell(value: Any) -> Any:
    """A list is written with `;`, as several next hops are."""
    is_list = isinstance(value, (list, tuple, set, frozenset))
    is_array = getattr(value, "ndim", 0) > 0
    return ";".join(map(str, value)) if is_list or is_array else value


def csv_text(rows: Rows) -> str:
    """Row number n, counted from 0, is on line n + 2."""
    if hasattr(rows, "to_csv"):
        table: Any = rows
        if any(name is not None for name in table.index.names):
            table = table.reset_index()
        # As objects, so that a large number beside a missing one is not rounded.
        cells = table.astype(object).where(table.notna(), None)
        titles, lines = list(table.columns), list(cells.itertuples(index=False, name=None))
    else:
        listed: list[Any] = list(rows)
        titles = list(dict.fromkeys(title for row in listed for title in row))
        lines = [tuple(row.get(title) for title in titles) for row in listed]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(titles)
    writer.writerows(map(_cell, line) for line in lines)
    return text.getvalue()


def sheet(name: str, source: Path | Rows | None) -> Path | tuple[str, str] | None:
    """A file's path, or the name and the text of some rows."""
    if source is None or isinstance(source, (str, PathLike)):
        return source
    return name, csv_text(source)


def frame(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> DataFrame:
    """Numbers of headers may exceed 64 bits, so they stay Python's integers."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("frames need pandas: install it, or use to_dict()") from error
    listed = list(rows)
    table = pandas.DataFrame(
        [[row.get(name) for name in columns] for row in listed], columns=list(columns)
    )
    if "headers" in columns:
        counts = [None if row.get("headers") is None else int(row["headers"]) for row in listed]
        table["headers"] = pandas.Series(counts, dtype=object)
    return table
