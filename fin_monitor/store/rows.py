"""Statements in the form that every supported database takes, SQLite 3.26 included."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, insert

T = TypeVar("T")

MOST_VARIABLES = 999
"""The values that one statement may hold in SQLite before 3.32."""


def insert_row(connection: Connection, table: Table, values: Mapping[str, object]) -> int:
    """Returns the new row's id. SQLite has RETURNING only from 3.35, so SQLAlchemy chooses how to get it."""
    key: Any = connection.execute(insert(table), dict(values)).inserted_primary_key
    return int(key[0])


def batches(items: Sequence[T], size: int = MOST_VARIABLES // 2) -> Iterator[Sequence[T]]:
    """By default short enough for one ``IN (...)``, with room left for the statement's other values."""
    return (items[start : start + size] for start in range(0, len(items), size))
