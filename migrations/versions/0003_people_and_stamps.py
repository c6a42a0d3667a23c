"""A key's expiry and station, passwords, sessions and time stamps."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _guard_stamps() -> None:
    """As every table of records is guarded."""
    if op.get_bind().dialect.name == "sqlite":
        refuse = "BEGIN SELECT RAISE(ABORT, 'stamps is append-only'); END"
        same = ("rowid = NEW.rowid", "log_id = NEW.log_id AND size = NEW.size")
        taken = " OR ".join(f"EXISTS (SELECT 1 FROM stamps WHERE {match})" for match in same)
        for action in ("update", "delete"):
            op.execute(f"CREATE TRIGGER stamps_no_{action} BEFORE {action} ON stamps {refuse}")
        op.execute(
            f"CREATE TRIGGER stamps_no_replace BEFORE INSERT ON stamps WHEN {taken} {refuse}"
        )
        return
    for action in ("update", "delete", "truncate"):
        op.execute(
            f"CREATE TRIGGER stamps_no_{action} BEFORE {action} ON stamps"
            " FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
        op.execute(f"ALTER TABLE stamps ENABLE ALWAYS TRIGGER stamps_no_{action}")


def upgrade() -> None:
    op.add_column("keys", sa.Column("expires", sa.Text))
    op.add_column("keys", sa.Column("station", sa.Text))
    op.create_table(
        "passwords",
        sa.Column("person", sa.Text, primary_key=True),
        sa.Column("argon2", sa.Text),
        sa.Column("link_sha256", sa.Text),
        sa.Column("link_until", sa.Double, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("locked_until", sa.Double, nullable=False),
    )
    # A cookie now needs a row here, where before it needed none there.
    op.drop_table("sign_outs")
    op.create_table(
        "sessions",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("key_id", sa.Text, nullable=False),
        sa.Column("active", sa.Double, nullable=False),
        sa.Column("confirmed", sa.Double, nullable=False),
    )
    op.create_table(
        "stamps",
        sa.Column("log_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("size", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("checkpoint", sa.Text, nullable=False),
        sa.Column("reply", sa.LargeBinary, nullable=False),
    )
    _guard_stamps()
    op.create_table(
        "outages",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("since", sa.Text, nullable=False),
    )
