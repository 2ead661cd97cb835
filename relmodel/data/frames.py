"""DataFrames on their way out of Python."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas


def with_none(table: pandas.DataFrame) -> pandas.DataFrame:
    """With None in its empty cells, as JSON and sheets need."""
    return table.astype(object).where(table.notna(), None)
