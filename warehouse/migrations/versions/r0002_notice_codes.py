"""A code and a subject for each notice. They come last, so the digests of stored steps stay as they are."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table in ("notices", "backtest_notices"):
        for column in ("code", "subject"):
            op.add_column(table, sa.Column(column, sa.Text))
