"""What a user can say about a file. The names are those of the options and of the query."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from suffice.files._numbers import DecimalMark

DateOrder = Literal["dmy", "mdy", "ymd", "ignore"]
Coding = Literal["1-5", "0-4", "points"]
RowsAre = Literal["participants", "problems"]


class Hints(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    column: list[str] = Field(default_factory=list)
    subject: str | None = None
    where: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    peak: bool = False
    rows: RowsAre | None = None
    coding: Coding = "1-5"


class ImportHints(Hints):
    name: str = "upload"
    """The file's."""
    source: str | None = None
    item: str | None = None
    condition: str | None = None
    device: str | None = None
    dates: DateOrder | None = None
    map: list[str] = Field(default_factory=list)
    dry_run: bool = False
