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


def id_batches(ids: Sequence[T]) -> Iterator[Sequence[T]]:
    """Lists short enough for one ``IN (...)``, with room left for the statement's other values."""
    size = MOST_VARIABLES // 2
    return (ids[start : start + size] for start in range(0, len(ids), size))
