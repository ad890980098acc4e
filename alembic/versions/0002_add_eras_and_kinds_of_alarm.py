"""Add eras, kinds of alarm, betas, and what it takes to judge a series' health."""

import json
import math

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    with op.batch_alter_table("series") as table:
        table.add_column(_era())
        for name in ("beta", "dating", "matching"):
            table.add_column(sa.Column(name, sa.Text()))
        table.add_column(sa.Column("last_scored", sa.Date()))
        table.add_column(sa.Column("derivation", sa.Integer(), nullable=False, server_default="1"))
        table.add_column(sa.Column("fetch_failures", sa.Integer(), nullable=False, server_default="0"))
        table.create_index("ix_series_benchmark_id", ["benchmark_id"])
    op.add_column("designs", _era())
    with op.batch_alter_table("alarms") as table:
        table.add_column(_era())
        table.add_column(sa.Column("kind", sa.Text(), nullable=False, server_default="shift"))
        table.add_column(sa.Column("benchmark", sa.Text()))
        table.add_column(sa.Column("unit", sa.Text(), nullable=False, server_default="log"))
        table.add_column(sa.Column("return_since_change", sa.Double()))
        table.add_column(sa.Column("observations_since_change", sa.Integer()))
        table.add_column(sa.Column("evidence", sa.Text()))
        table.add_column(sa.Column("ending", sa.Text()))
        table.add_column(sa.Column("acknowledged_by", sa.Text()))
    op.create_table(
        "eras",
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("through", sa.Date(), nullable=False),
        sa.Column("benchmark_id", sa.Integer(), index=True),
        sa.Column("beta", sa.Text()),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_eras_series_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["benchmark_id"], ["series.id"], name="fk_eras_benchmark_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("series_id", "number", name="pk_eras"),
    )
    op.create_table(
        "orders",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=False, index=True),
        sa.Column("after", sa.Date(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_orders_series_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_orders"),
    )
    op.execute(
        "UPDATE series SET last_scored = (SELECT date FROM returns"
        " WHERE series_id = series.id AND status = 0 ORDER BY date DESC LIMIT 1)"
    )
    op.execute(
        """UPDATE alarms SET evidence = CASE WHEN chart NOT LIKE 'binary%' THEN chart || ' crossed its threshold'
        ELSE "count" || ' of the last ' || "window" || ' above the centre, '
        || CASE direction WHEN 'up' THEN 'at most ' || "upper" ELSE 'at least ' || "lower" END || ' expected' END"""
    )
    _number_eras()
    _record_orders()
    _describe_alarms()


def _era() -> sa.Column:
    return sa.Column("era", sa.Integer(), nullable=False, server_default="1")


def _number_eras() -> None:
    """Schema 0001 began an era with a design whose reason is "first", and ended it by deleting the state."""

    def begun(where: str) -> str:
        return f"(SELECT count(*) FROM designs d WHERE d.reason = 'first' AND NOT d.superseded AND {where})"

    for table, before in (("designs", "<= designs.baseline_end"), ("alarms", "< alarms.date")):
        count = begun(f"d.series_id = {table}.series_id AND d.baseline_end {before}")
        op.execute(f"UPDATE {table} SET era = {count} WHERE {count} > 1")
    ended = "(CASE WHEN id IN (SELECT series_id FROM states) THEN 0 ELSE 1 END)"
    op.execute(f"UPDATE series SET era = {begun('d.series_id = series.id')} + {ended}")


def _record_orders() -> None:
    run = op.get_bind().execute
    asked_for = sa.text(
        "SELECT d.id, d.design FROM designs d JOIN series s ON s.id = d.series_id AND s.era = d.era"
        " WHERE NOT d.superseded AND d.reason <> 'refit' ORDER BY d.baseline_end, d.id"
    )
    # `calibrate` did not end an episode then, as a forced design now would.
    record = sa.text(
        'INSERT INTO orders (series_id, "after", reason, settings) SELECT series_id, baseline_end,'
        " CASE reason WHEN 'first' THEN 'first' ELSE 'settings' END, :settings FROM designs WHERE id = :id"
    )
    for design_id, design in run(asked_for).all():
        run(record, {"id": design_id, "settings": json.dumps(json.loads(design)["settings"])})


def _describe_alarms() -> None:
    """The returns behind the alarms of earlier eras are no longer stored, so those stay undescribed."""
    run = op.get_bind().execute
    current = sa.text(
        "SELECT a.id, s.kind, b.symbol FROM alarms a JOIN series s ON s.id = a.series_id AND s.era = a.era"
        " LEFT JOIN series b ON b.id = s.benchmark_id WHERE NOT a.superseded"
    )
    since_change = sa.text(
        "SELECT r.value FROM alarms a JOIN returns r ON r.series_id = a.series_id"
        " WHERE a.id = :id AND r.status = 0 AND r.date BETWEEN a.change_date AND a.date"
    )
    describe = sa.text(
        "UPDATE alarms SET benchmark = :benchmark, unit = :unit, return_since_change = :total,"
        " observations_since_change = :count WHERE id = :id"
    )
    for alarm_id, kind, benchmark in run(current).all():
        values = run(since_change, {"id": alarm_id}).scalars().all()
        unit = "simple" if kind == "returns" and benchmark is None else "log"
        total = math.prod(1 + value for value in values) - 1 if unit == "simple" else math.expm1(sum(values))
        if values:
            run(
                describe,
                {"id": alarm_id, "benchmark": benchmark, "unit": unit, "total": total, "count": len(values)},
            )
