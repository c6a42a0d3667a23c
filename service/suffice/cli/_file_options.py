"""The options that say how to read a file, for `analyze` and `import` alike."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from suffice.files._hints import Censored, Coding, Hints, Marks, Means, RowsAre
from suffice.files._numbers import DecimalMark
from suffice.items._fields import parse


def file_option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="How to read the file (docs/files.md)")


_OPTIONS: dict[str, Any] = {
    "column": Annotated[
        list[str] | None,
        file_option(
            "The column of readings, by name or position. Repeat it, or give a range such as "
            "X1..X5 or 3-12, for several readings a row or for the SUS questions in order. Give "
            "it twice for successes and trials, or for events and exposure."
        ),
    ],
    "subject": Annotated[str | None, file_option("The column that names the subject, or none.")],
    "where": Annotated[str | None, file_option("COLUMN=VALUE: take only these rows.")],
    "decimal": Annotated[DecimalMark | None, file_option("The decimal mark.")],
    "encoding": Annotated[str | None, file_option("Such as cp1250, for text that is not Unicode.")],
    "sheet": Annotated[str | None, file_option("The workbook's sheet.")],
    "peak": Annotated[bool, file_option("Reduce a curve to its largest magnitude.", "--peak")],
    "rows": Annotated[RowsAre | None, file_option("What the rows of a discovery matrix are.")],
    "coding": Annotated[Coding, file_option("How SUS answers are coded.")],
    "header": Annotated[int | None, file_option("The header's row, or 0 if there is none.")],
    "keep_row": Annotated[list[int] | None, file_option("A reading that looks like a summary.")],
    "skip_row": Annotated[list[int] | None, file_option("A row that is no reading.")],
    "skip_column": Annotated[
        list[str] | None, file_option("A column of a matrix that is no problem, or none.")
    ],
    "means": Annotated[Means | None, file_option("What a 1, a yes or a count stands for.")],
    "censored": Annotated[Censored | None, file_option("How a reading such as <0.1 counts.")],
    "marks": Annotated[Marks | None, file_option("Whether a fill colour marks a problem too.")],
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command an option for each field of `Hints`, in place of its parameter `hints`."""

    @wraps(command)
    def run(**given: Any) -> None:
        asked = {name: value for name in _OPTIONS if (value := given.pop(name)) is not None}
        command(hints=parse(Hints, asked), **given)

    own = signature(command)
    parameters = [p for p in own.parameters.values() if p.name != "hints"]
    for name, option in _OPTIONS.items():
        field = Hints.model_fields[name]
        default = None if field.default_factory else field.default
        parameters.append(
            Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=option)
        )
    run.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
