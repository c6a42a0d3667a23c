"""The tables that hold no record, and so can change. Times that are numbers are Unix times."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
)

from suffice.store._tables import metadata, of_a_cell

# Who is working on a cell, and how the last try failed. Emptying this table loses nothing.
leases = Table(
    "leases",
    metadata,
    Column("study_id", BigInteger, ForeignKey("studies.id"), primary_key=True),
    Column("cell", Integer, primary_key=True),
    Column("work", Text, primary_key=True),
    Column("owner", Text),
    # Until then no one else takes the cell.
    Column("until", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("error", Text),
    of_a_cell(),
)

# The outcome of each log's last integrity check.
integrity_checks = Table(
    "integrity_checks",
    metadata,
    Column("log_id", BigInteger, primary_key=True, autoincrement=False),
    Column("checked", Text, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("fault", Text),
)

# Work on a cell that is done only when it is asked for. Both numbers are indexes of assessments.
outlooks = Table(
    "outlooks",
    metadata,
    Column("study_id", BigInteger, primary_key=True),
    Column("cell", Integer, primary_key=True),
    Column("work", Text, primary_key=True),
    Column("wanted", BigInteger, nullable=False),
    Column("basis", BigInteger, nullable=False),
    Column("body", Text),
)

# Until when a scheduled job is taken, by whichever server came first.
turns = Table(
    "turns",
    metadata,
    Column("name", Text, primary_key=True),
    Column("until", Double, nullable=False),
)

# No log may hold these secrets. The registry says when each changed.
passwords = Table(
    "passwords",
    metadata,
    # The `loose_key` of their name.
    Column("person", Text, primary_key=True),
    Column("argon2", Text),
    Column("link_sha256", Text),
    Column("link_until", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("locked_until", Double, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    # The SHA-256 of its cookie.
    Column("id", Text, primary_key=True),
    Column("key_id", Text, nullable=False),
    Column("active", Double, nullable=False),
    # When its person signed in afresh at the provider, until a signature uses that up.
    Column("confirmed", Double, nullable=False),
)

# An outside service whose last call failed, from whichever server.
outages = Table(
    "outages",
    metadata,
    Column("name", Text, primary_key=True),
    Column("since", Text, nullable=False),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("url", Text, nullable=False),
    # Separated by spaces.
    Column("events", Text, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created", Text, nullable=False),
)

# How each log stood when the webhooks were last told.
watched = Table(
    "watched",
    metadata,
    Column("log_id", BigInteger, primary_key=True, autoincrement=False),
    Column("pulse", Text, nullable=False),
    Column("state", Text, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", Text, primary_key=True),
    Column("webhook", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("tries", Integer, nullable=False),
    # The next try, or NULL once it is delivered.
    Column("due", Double),
    Column("outcome", Text),
    Index("outbox_by_due", "due"),
)

simulations = Table(
    "simulations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("key_id", Text, nullable=False),
    Column("plan_key", Text, nullable=False),
    Column("request", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("error", Text),
    Column("outcome", Text),
)

simulation_parts = Table(
    "simulation_parts",
    metadata,
    Column("simulation", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("until", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("owner", Text),
    Column("outcome", Text),
)
