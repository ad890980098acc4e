"""Keep what a standing rests on: lapses in the data, decisions, and news as data."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("series", sa.Column("lapses", sa.Text()))
    op.add_column("series", sa.Column("file_group", sa.Integer()))
    op.add_column("series", sa.Column("findings", sa.Text()))
    op.add_column("notes", sa.Column("decision", sa.Text()))
    op.add_column("outbox", sa.Column("symbol", sa.Text()))
    op.add_column("outbox", sa.Column("subject", sa.Text()))
    op.add_column("outbox", sa.Column("day", sa.Date()))
    op.add_column("outbox", sa.Column("title", sa.Text()))
