"""Run by alembic. fin-monitor hands over its own connection; developers give `-x db=FILE`."""

from alembic import context
from sqlalchemy import Connection, create_engine

from fin_monitor.store.schema import ALEMBIC_OPTIONS
from fin_monitor.store.tables import metadata


def migrate(connection: Connection) -> None:
    context.configure(
        connection=connection, target_metadata=metadata, render_as_batch=True, **ALEMBIC_OPTIONS
    )
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    with create_engine(f"sqlite:///{context.get_x_argument(as_dictionary=True)['db']}").begin() as opened:
        migrate(opened)
