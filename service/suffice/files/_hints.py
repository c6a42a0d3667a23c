"""What a user can say about a file. The names are those of the options and of the query."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from suffice.files._numbers import DecimalMark

DateOrder = Literal["dmy", "mdy", "ymd", "ignore"]
Coding = Literal["1-5", "0-4", "points"]
RowsAre = Literal["participants", "problems"]
Means = Literal["pass", "fail"]
Censored = Literal["bound", "lost"]
Marks = Literal["text", "colour"]

NONE = "none"
"""The answer "none of them", where a column is asked for."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int) else value


def _as_names(value: Any) -> Any:
    """From Python, a position may come as a number."""
    value = _listed(value)
    return [str(v) if type(v) is int else v for v in value] if isinstance(value, list) else value


_RowNumber = Annotated[int, Field(ge=0, le=10**9)]
_Rows = Annotated[list[_RowNumber], BeforeValidator(_listed)]
_Columns = Annotated[list[str], BeforeValidator(_as_names)]


class Hints(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    column: _Columns = Field(default_factory=list)
    subject: str | None = None
    where: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    peak: bool = False
    rows: RowsAre | None = None
    coding: Coding = "1-5"
    header: _RowNumber | None = None
    keep_row: _Rows = Field(default_factory=list)
    skip_row: _Rows = Field(default_factory=list)
    skip_column: _Columns = Field(default_factory=list)
    means: Means | None = None
    censored: Censored | None = None
    marks: Marks | None = None

    @property
    def says_whose_rows(self) -> bool:
        return bool(self.subject)


class ImportHints(Hints):
    name: str = "upload"
    """The file's."""
    source: str | None = None
    item: str | None = None
    condition: str | None = None
    device: str | None = None
    dates: DateOrder | None = None
    operator: str | None = None
    """The column that names who tested. It is read only if asked: the log cannot forget."""
    map: list[str] = Field(default_factory=list)
    remember: bool = False
    """Keep these choices for the study's next file with the same header."""
    afresh: bool = False
    """Use no choice that was kept."""
    dry_run: bool = False

    @property
    def says_whose_rows(self) -> bool:
        return bool(self.subject or self.device)
