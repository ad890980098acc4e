"""Keep a series' rows as they were written, and every cell that is restated."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("series", sa.Column("form", sa.Text()))
    op.create_table(
        "cells",
        *_of_series("cells"),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "name", "date", name="pk_cells"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "trades",
        *_of_series("trades"),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("moment", sa.Double(), nullable=False),
        sa.Column("amount", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "date", "place", name="pk_trades"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "restatements",
        sa.Column("id", sa.Integer(), nullable=False),
        *_of_series("restatements"),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("column_name", sa.Text(), nullable=False),
        sa.Column("old_value", sa.Double(), nullable=False),
        sa.Column("new_value", sa.Double(), nullable=False),
        sa.Column("change", sa.Text(), nullable=False),
        sa.Column("restated_at", sa.DateTime(), nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("told", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.PrimaryKeyConstraint("id", name="pk_restatements"),
    )
    op.create_index("ix_restatements_series_id", "restatements", ["series_id"])


def _of_series(table: str) -> tuple[sa.Column, sa.ForeignKeyConstraint]:
    return (
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["series_id"], ["series.id"], name=f"fk_{table}_series_id", ondelete="CASCADE"
        ),
    )
