"""From the form for one participant or device to its measurements. A blank is not sent."""

from collections.abc import Callable
from typing import Any

from suffice._errors import InvalidError
from suffice.items._display import ReadingForm
from suffice.items._fields import loose_key
from suffice.items._plan import Cell, Plan
from suffice.items._tasks import OUTCOME_NAMES
from suffice.web._form import Form

Fields = dict[str, Any] | None
_REMARKS = ("observed", "said", "problem")


def _numbers(form: Form, cell: Cell) -> Fields:
    key, label = cell.item.key, cell.item.title or cell.item.key
    names = cell.item.reading_type.columns()
    fields = {name: form.number(f"{key}:{name}", f"{label}, {name}") for name in names}
    given = [name for name in names if fields[name] is not None]
    if given and given != names:
        raise InvalidError.at(label, f"give both {' and '.join(names)}")
    return fields if given else None


def _outcome(form: Form, cell: Cell) -> Fields:
    key = cell.item.key
    outcomes: dict[str, dict[str, Any]] = {name: {"outcome": name} for name in OUTCOME_NAMES}
    outcomes |= {"passed": {"passed": True}, "failed": {"passed": False}, "lost": {"passed": None}}
    remarks = {name: text for name in _REMARKS if (text := form[f"{key}:{name}"])}
    if form[f"{key}:passed"] in outcomes:
        return outcomes[form[f"{key}:passed"]] | remarks
    if remarks:
        raise InvalidError.at(cell.item.title or key, "has notes but no outcome; choose one")
    return None


def _problems(form: Form, cell: Cell) -> Fields:
    key = cell.item.key
    names = form.all(f"{key}:known") + [n for n in form[f"{key}:new"].splitlines() if n.strip()]
    if not form[f"{key}:skip"]:  # Whoever had a problem with a task has met that problem.
        names += [form[name] for name in form.fields if name.endswith(":problem") and form[name]]
    names = list({loose_key(name): name for name in names}.values())
    if names and form[f"{key}:none"]:
        raise InvalidError.at(
            cell.item.title or key, "names problems, but also says that none was met"
        )
    return {"problems": names} if names or form[f"{key}:none"] else None


def _answers(form: Form, cell: Cell) -> Fields:
    key = cell.item.key
    answers = [form.number(f"{key}:q{n}", f"question {n}") for n in cell.item.questions]  # type: ignore[attr-defined]
    return {"answers": answers} if any(answer is not None for answer in answers) else None


_BY_FORM: dict[ReadingForm, Callable[[Form, Cell], Fields]] = {
    "numbers": _numbers,
    "outcome": _outcome,
    "problems": _problems,
    "answers": _answers,
}


def measurements_of(form: Form, cells: list[Cell], plan: Plan) -> list[dict[str, Any]]:
    """Their ids come from the form's own, so that sending it twice stores nothing twice."""
    filled = {name.partition(":")[0] for name in form.fields if ":" in name and form.all(name)}
    for item in plan.items:
        if item.key in filled - {cell.item.key for cell in cells}:
            message = "was filled in, but is not on the form that you chose; nothing was stored"
            raise InvalidError.at(item.title or item.key, message)
    found = [
        {"id": f"form:{form['id']}:{cell.item.key}", "item": cell.item.key}
        | {"condition": cell.condition, "subject": form["subject"]}
        | form.given("group", "lot", "equipment", "operator", "context")
        | fields
        for cell in cells
        if (fields := _BY_FORM[cell.item.reading_form](form, cell))
    ]
    if not found:
        raise InvalidError("nothing was filled in")
    # Leaving out someone who met no problem would bias the estimate, and so would a blank that
    # was taken for none.
    for cell in cells:
        asked = cell.item.tracks_problems and not form[f"{cell.item.key}:skip"]
        if asked and all(measurement["item"] != cell.item.key for measurement in found):
            label = cell.item.title or cell.item.key
            raise InvalidError.at(label, "name the problems met, or say that there were none")
    return found
