"""The baseline for recording: FastAPI and one SQLAlchemy insert, as durable, with no log."""

import os
import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Double, MetaData, Table, Text, create_engine, event, insert

engine = create_engine(os.environ["BARE_DATABASE_URL"])
texts = (Column(name, Text) for name in ("item", "condition", "subject"))
table = Table(
    "bare", MetaData(), Column("id", Text, primary_key=True), *texts, Column("value", Double)
)
app = FastAPI()


class Measurement(BaseModel):
    id: str
    item: str
    condition: str
    subject: str
    value: float


@event.listens_for(engine, "connect")
def as_durable(connection, _):
    if engine.dialect.name == "sqlite":
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")


@app.post("/api/v1/studies/{study}/measurements", status_code=201)
def record(study: str, sent: Measurement | list[Measurement]) -> dict[str, int]:
    rows = [one.model_dump() for one in (sent if isinstance(sent, list) else [sent])]
    with engine.begin() as connection:
        connection.execute(insert(table), rows)
    return {"stored": len(rows)}


if __name__ == "__main__":
    table.create(engine, checkfirst=True)
    uvicorn.run(app, port=int(sys.argv[1]), log_level="error")
