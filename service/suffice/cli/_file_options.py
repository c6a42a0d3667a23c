"""The options that say how to read a file, for `analyze` and `import` alike."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from suffice.files._hints import Coding, Hints, RowsAre
from suffice.files._numbers import DecimalMark


def file_option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="How to read the file (docs/files.md)")


_OPTIONS: dict[str, Any] = {
    "column": Annotated[
        list[str] | None,
        file_option(
            "The column of readings. Give it twice for successes and trials, or for events and "
            "exposure, and once for each SUS question in order."
        ),
    ],
    "subject": Annotated[str | None, file_option("The column that names the subject.")],
    "where": Annotated[str | None, file_option("COLUMN=VALUE: take only these rows.")],
    "decimal": Annotated[DecimalMark | None, file_option("The decimal mark.")],
    "encoding": Annotated[str | None, file_option("Such as cp1250, for text that is not Unicode.")],
    "sheet": Annotated[str | None, file_option("The workbook's sheet.")],
    "peak": Annotated[bool, file_option("Reduce a curve to its largest magnitude.", "--peak")],
    "rows": Annotated[RowsAre | None, file_option("What the rows of a discovery matrix are.")],
    "coding": Annotated[Coding, file_option("How SUS answers are coded.")],
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command an option for each field of `Hints`, in place of its parameter `hints`."""

    @wraps(command)
    def run(**given: Any) -> None:
        asked = {name: value for name in _OPTIONS if (value := given.pop(name)) is not None}
        command(hints=Hints(**asked), **given)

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
