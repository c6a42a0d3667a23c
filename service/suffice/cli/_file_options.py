"""The options that say how to read a file, for `analyze` and `import` alike."""

from typing import Annotated, Any

import typer

from suffice.files._hints import Coding, RowsAre
from suffice.files._numbers import DecimalMark


def file_option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="How to read the file (docs/files.md)")


Columns = Annotated[
    list[str] | None,
    file_option(
        "The column of readings. Give it twice for successes and trials, or for events and "
        "exposure, and once for each SUS question in order."
    ),
]
Subject = Annotated[str | None, file_option("The column that names the subject.")]
Where = Annotated[str | None, file_option("COLUMN=VALUE: take only these rows.")]
Decimal = Annotated[DecimalMark | None, file_option("The decimal mark.")]
Encoding = Annotated[str | None, file_option("Such as cp1250, for text that is not Unicode.")]
SheetName = Annotated[str | None, file_option("The workbook's sheet.")]
Peak = Annotated[bool, file_option("Reduce a curve to its largest magnitude.", "--peak")]
Rows = Annotated[RowsAre | None, file_option("What the rows of a discovery matrix are.")]
AnswerCoding = Annotated[Coding, file_option("How SUS answers are coded.")]
