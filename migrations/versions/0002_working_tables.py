"""Tables for work in hand, webhooks and sign-outs. None of them holds a record. And one index."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _table(name: str, key: dict[str, Any], required: dict[str, Any], **optional: Any) -> None:
    op.create_table(
        name,
        *(sa.Column(c, kind, primary_key=True, autoincrement=False) for c, kind in key.items()),
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in optional.items()),
    )


def upgrade() -> None:
    op.create_index("device_tests_in_order", "device_tests", ["study_id", "log_index"])
    text, index, time = sa.Text, sa.BigInteger, sa.Double
    _table(
        "outlooks",
        {"study_id": index, "cell": sa.Integer, "work": text},
        {"wanted": index, "basis": index},
        body=text,
    )
    _table("turns", {"name": text}, {"until": time})
    _table("sign_outs", {"cookie_sha256": text}, {"until": time})
    _table("webhooks", {"id": text}, dict.fromkeys(("url", "events", "secret", "created"), text))
    _table("watched", {"log_id": index}, {"pulse": text, "state": text})
    _table(
        "outbox",
        {"id": text},
        {"webhook": text, "body": text, "created": text, "tries": sa.Integer},
        due=time,
        outcome=text,
    )
    op.create_index("outbox_by_due", "outbox", ["due"])
    _table(
        "simulations",
        {"id": text},
        dict.fromkeys(("key_id", "plan_key", "request", "created", "state"), text),
        error=text,
        outcome=text,
    )
    _table(
        "simulation_parts",
        {"simulation": text, "part": sa.Integer},
        {"until": time, "failures": sa.Integer},
        owner=text,
        outcome=text,
    )
