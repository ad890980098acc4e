"""Add accounts, cash, moves in doubt, further columns, how files were read, mandates and notes."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    with op.batch_alter_table("series") as table:
        table.add_column(_flag("is_account"))
        table.add_column(_flag("is_ruined"))
        table.add_column(sa.Column("flat_days", sa.Double()))
        table.add_column(sa.Column("cash_rate", sa.Double()))
        table.add_column(sa.Column("cash_id", sa.Integer()))
        table.add_column(sa.Column("cash_kind", sa.Text()))
        table.add_column(sa.Column("cash_note", sa.Text()))
        table.add_column(sa.Column("reading", sa.Text()))
        table.add_column(sa.Column("told", sa.Text()))
        table.add_column(sa.Column("group_name", sa.Text()))
        table.add_column(sa.Column("removed_after", sa.Date()))
        table.add_column(sa.Column("since_asked", sa.Date()))
        table.add_column(sa.Column("configured", sa.Text()))
        table.create_foreign_key("fk_series_cash_id", "series", ["cash_id"], ["id"])
        table.create_index("ix_series_cash_id", ["cash_id"])
    for name in ("kept", "cash", "doubt"):
        op.add_column("returns", sa.Column(name, sa.Double()))
    for name in ("in_doubt", "dismissed", "told"):
        op.add_column("notices", _flag(name))
    op.add_column("alarms", sa.Column("headline", sa.Text()))
    op.add_column("alarms", sa.Column("beta", sa.Text()))
    op.add_column("alarms", sa.Column("harm_told", sa.Double()))
    op.add_column("runs", sa.Column("as_of", sa.Date()))
    op.add_column("outbox", sa.Column("series_id", sa.Integer()))
    op.add_column("orders", _flag("for_one_run"))
    op.create_table(
        "inputs",
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_inputs_series_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("series_id", "name", "date", name="pk_inputs"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "notes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("written_at", sa.DateTime(), nullable=False),
        sa.Column("author", sa.Text()),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("changed_after", sa.Date()),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_notes_series_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_notes"),
    )
    op.create_index("ix_notes_series_id", "notes", ["series_id"])
    # They were a copy of the latest scored returns. The next scan puts the latest of the record in their place.
    op.get_bind().execute(sa.text("UPDATE states SET recent = :nothing"), {"nothing": b""})


def _flag(name: str) -> sa.Column:
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
