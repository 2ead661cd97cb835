"""Which units of a table have failed."""

from __future__ import annotations

import re
from typing import Literal

from relmodel.data.logs import WELL_WORDS
from relmodel.data.tables import Column, Columns, Table

FAILED_NAMES = {"failed", "failure", "fail", "observed", "event", "status", "delta", "is failed", "event observed"}
CENSORED_NAMES = {"censored", "is censored", "right censored", "suspended", "suspension", "running", "survived"}
WORDS = dict.fromkeys(("f", "fail", "failed", "failure", "observed", "event", "broken", "dead"), True) | dict.fromkeys(
    ("s", "c", "suspended", "suspension", "censored", "right censored", "survived", *WELL_WORDS), False
)
FLAGS = dict.fromkeys(("1", "1.0", "1,0", "1.00", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "0,0", "0.00", "false", "no", "n"), False
)


def suspects(columns: Columns) -> list[int]:
    """Unused columns that look like statuses, if only in some cells."""
    telling = {word for word in WORDS if len(word) > 1} | {"right"}
    lettered = [k for k in columns.mentioning({"f"}) if k in columns.holding(set("fsclri"))]
    return columns.holding(FLAGS, WORDS) or columns.mentioning(telling) or lettered


def _is_inverted(table: Table, columns: Columns, column: int) -> bool:
    """Whether 1 means still running: by a key in the header, such as (1 = censored), or else by its name."""
    header = table.header[column].lower() if table.header else ""
    keys = [(flag == "1", word.strip()) for flag, word in re.findall(r"\b([01]) ?[=:] ?([a-z ]+)", header)]
    known = {one != WORDS[word] for one, word in keys if word in WORDS}
    if len(known) > 1 or any(word not in WORDS and FLAGS.get(word) != one for one, word in keys if not known):
        raise table.error(
            f'the key of {table.name(column)} is not clear. Name it "failed" or "censored", by what 1 means.'
        )
    return known.pop() if known else columns.names[column] in CENSORED_NAMES


def read(table: Table, columns: Columns, given: Column | Literal[False]) -> list[bool] | None:
    if given is False:
        return None
    unnamed = [k for k in columns.holding(FLAGS) if k == table.width - 1 > 0] if table.header is None else []
    named = [k for k in columns.named(FAILED_NAMES | CENSORED_NAMES) if k not in columns.dated()]
    if (column := columns.take("status", given, named or columns.holding(WORDS) or unnamed)) is None:
        return None
    cells, inverted = [cell.lower() for cell in table.cells(column)], _is_inverted(table, columns, column)
    # Beside T, or alone under "censored", an F is false, not a failure.
    false_f = "t" in cells or (inverted and not {"s", "c"} & set(cells))
    meanings = WORDS | {word: truth != inverted for word, truth in (FLAGS | ({"f": False} if false_f else {})).items()}
    problem = "is not a status. Use 1 or 0, true or false, F or S, failed or suspended"
    table.require(column, (cell in meanings for cell in cells), problem)
    return [meanings[cell] for cell in cells]
