"""A simulation's outcome in words and tables, for the terminal and the page alike."""

import math
from collections.abc import Iterable

from suffice.items._display import Table
from suffice.items._wording import probability_text, share_text
from suffice.planning._experiment import USUAL_POWER
from suffice.planning._factors import Factors
from suffice.planning._figures import Figure
from suffice.planning._outcome import (
    ItemOutcome,
    PlanningOutcome,
    Simulated,
    Workload,
    times_as_long,
)

LEGEND = (
    "All of this is simulated, and ± is one standard error. Sizes are those at which the rule "
    "stops: the median, and the size that nine runs of ten stay within. Only the guarantee or a "
    "fixed size holds the chance of a wrong pass to 5%. Without either, that chance grows the "
    "longer testing may go on."
)
_RULES = {"paper": "The paper's rule", "guaranteed": "The guaranteed rule"}


def factory_name(one: Simulated) -> str:
    return "very good" if one.factory == "superlative" else one.factory


def _fixed_name(power: float) -> str:
    return f"Fixed size, at {share_text(power)}"


def _plain(figure: Figure) -> str:
    return str(figure) if figure.error else str(figure).partition(" ±")[0]


def _likeliest(factories: Iterable[Simulated]) -> Simulated:
    return max(factories, key=lambda one: one.wrongly_passes.value)


def _at_most(size: float) -> str:
    return f"at most {math.ceil(1000 * size - 1e-6) / 10:g}%"


def risk_text(outcome: PlanningOutcome) -> str:
    item, worst = max(
        ((item, one) for item in outcome.items for one in item.factories),
        key=lambda pair: pair[1].wrongly_passes.value,
    )
    if not worst.wrongly_passes.value:
        return "No simulated run of these factories passed without meeting its requirement."
    return (
        f"Under this plan, a wrong pass is likeliest for {item.item}: "
        f"{worst.wrongly_passes.percent} within "
        f"{worst.horizon:,} {item.subjects}, if the truth is {worst.about}."
    )


def workload_table(outcome: PlanningOutcome) -> Table | None:
    """The rules side by side."""
    compared = [item for item in outcome.items if item.fixed]
    if not compared:
        return None
    columns: dict[str, tuple[Workload, str]] = {}
    for rule, name in _RULES.items():
        if rule in outcome.rules:
            wrong = _likeliest(one for item in compared for one in item.rules[rule]).wrongly_passes
            columns[name] = outcome.rules[rule], wrong.percent
    own = {item.rule for item in compared}
    if not columns or len(own) > 1 or "fixed" in own:
        wrong = _likeliest(one for item in compared for one in item.factories).wrongly_passes
        columns = {"This plan": (outcome.sequential, wrong.percent), **columns}
    for power, workload, designs in (
        (outcome.pass_probability, outcome.fixed, [item.fixed for item in compared]),
        (USUAL_POWER, outcome.rules.get("fixed_95"), [item.fixed_95 for item in compared]),
    ):
        if workload:
            columns[_fixed_name(power)] = workload, _at_most(max(d.size for d in designs if d))

    def column(workload: Workload, wrong: str) -> list[str]:
        figures = [workload.measurements, *workload.exposure.values(), workload.robot_days]
        return [*map(_plain, figures), _plain(workload.devices) if workload.devices else "", wrong]

    names = [
        "Measurements",
        *(f"Exposure ({u})" for u in outcome.fixed.exposure),
        "Days of rig time",
    ]
    names += ["Devices, summed over the tests", "Wrong passes, of the worst factory"]
    ratios = [
        f"{ratio} times as long at {share_text(power)}"
        for power, fixed in (
            (outcome.pass_probability, outcome.fixed),
            (USUAL_POWER, outcome.rules.get("fixed_95")),
        )
        if fixed and (ratio := times_as_long(fixed, outcome.sequential))
    ]
    uses = f"This plan has {_RULES[own.pop()].lower()}. " if "This plan" not in columns else ""
    longer = f"Against it, the fixed size takes {', and '.join(ratios)}. " if ratios else ""
    cells = sum(len(item.conditions) for item in compared)
    chance = f"{USUAL_POWER**cells:.0%}" if USUAL_POWER**cells >= 0.01 else "under 1%"
    together = f" At {share_text(USUAL_POWER)}, all {cells:,} pass together {chance} of the time."
    return Table(
        "The rules side by side, for the whole plan",
        ["", *columns],
        list(map(list, zip(names, *(column(*one) for one in columns.values()), strict=True))),
        f"{uses}{longer}A fixed size is named by its chance of passing a very good factory in "
        f"one test.{together * (cells > 1)} The work is that of each item's first factory, at its "
        "medians, with a rig that takes a measurement a minute. Discovery and SUS items are left "
        "out.",
    )


def rules_table(item: ItemOutcome, pass_probability: float) -> Table | None:
    if not item.rules:
        return None
    wrong = [name for name in (one.factory for one in item.factories) if name != "superlative"]
    work = [_in_all(item)] if item.effort_unit else []
    rows = [
        [
            _RULES[rule] + " (this plan's)" * (rule == item.rule),
            *map(str, [found[0].devices, found[0].measurements][: 1 + len(work)]),
            found[0].passes.percent,
            *(one.wrongly_passes.percent for one in found if one.factory in wrong),
        ]
        for rule, found in item.rules.items()
    ]
    for power, design in {pass_probability: item.fixed, USUAL_POWER: item.fixed_95}.items():
        if design:
            sizes = [design.devices, design.devices * (design.effort or 1)][: 1 + len(work)]
            passes = f"{design.power:.2%}" if item.factories[0].factory == "superlative" else ""
            shown = [f"{size:,.{0 if size >= 100 or size % 1 == 0 else 2}f}" for size in sizes]
            rows.append([_fixed_name(power), *shown, passes, *[_at_most(design.size)] * len(wrong)])
    return Table(
        f"By rule, for the {factory_name(item.factories[0])} factory",
        ["Rule", item.subjects.capitalize(), *work, "Passes", *(f"Wrongly: {n}" for n in wrong)],
        rows,
    )


def _in_all(item: ItemOutcome) -> str:
    unit = item.effort_unit or ""
    return f"{f'Exposure ({unit})' if item.exposure_unit else unit.capitalize()} in all"


def risk_table(outcome: PlanningOutcome) -> Table:
    every = (one.factory for item in outcome.items for one in item.factories)
    names = [name for name in dict.fromkeys(every) if name != "superlative"]
    rows = []
    for item in outcome.items:
        chances = {one.factory: one.wrongly_passes.percent for one in item.factories}
        rows.append(
            [
                f"{item.item} at {share_text(item.content)}",
                *(chances.get(name, "") for name in names),
            ]
        )
    note = "The guarantee and a fixed size each hold these to 5%, by default."
    return Table(
        "The chance of a wrong pass under this plan",
        ["Item", *(n.capitalize() for n in names)],
        rows,
        note,
    )


def item_tables(item: ItemOutcome) -> list[Table]:
    first, unit = item.factories[0], item.effort_unit
    passes = f"Passes by {first.horizon:,}"
    sizes = [item.subjects.capitalize(), "90th percentile"]
    sizes += [_in_all(item), "90th percentile"] if unit else []

    def figures(one: Simulated) -> list[str]:
        efforts = [one.measurements, one.measurements_90] if unit else []
        return [*map(str, [one.devices, one.devices_90, *efforts]), one.passes.percent]

    notes = [f"{factory_name(one).capitalize()}: {one.about}." for one in item.factories]
    if fixed := item.fixed:
        each = f" with {fixed.effort:.6g} {unit} each" if fixed.effort else ""
        notes.append(
            f"The fixed-size design: {fixed.devices:,} {item.subjects}{each}; {fixed.test}."
        )
    tables = [
        Table(
            f"With {first.effort:.6g} {unit} each"
            if first.effort
            else "By factory" + ", each device tested as long as it needs" * bool(unit),
            ["Factory", *sizes, passes, "Wrongly"],
            [
                [factory_name(one), *figures(one), one.wrongly_passes.percent]
                for one in item.factories
            ],
            " ".join(notes),
        )
    ]
    if item.efforts:
        best = f"{item.best_effort:.6g} {unit} each" if item.best_effort else "none of these"
        note = f"The least in all, among those that mostly pass: {best}."
        note += " A longer test of each device also tells a bad one more surely."
        rows = [[f"{one.effort:.6g}", *figures(one)] for one in item.efforts]
        tables.append(
            Table(
                f"By effort, for the {factory_name(first)} factory",
                [f"Each ({unit})", *sizes, passes],
                rows,
                note,
            )
        )
    if item.priors:
        rows = [["as planned", probability_text(item.prior_a), *figures(first)]]
        for other in item.priors:
            change = ", ".join(f"{name} {value:g}" for name, value in other.change.items())
            rows.append([change, probability_text(other.prior_a), *figures(other.simulated)])
        tables.append(
            Table(
                f"By prior, for the {factory_name(first)} factory",
                ["Prior", "Before data", *sizes, passes],
                rows,
            )
        )
    return tables


def passes_table(item: ItemOutcome) -> Table:
    horizon = item.factories[0].horizon
    sizes = sorted({max(round(horizon * part), 1) for part in (1 / 12, 1 / 6, 1 / 3, 2 / 3, 1)})
    rows = [
        [factory_name(one), *(one.passes_within(n).percent for n in sizes)]
        for one in item.factories
    ]
    return Table(
        f"The chance of having passed, by {item.subjects}", ["Factory", *map(str, sizes)], rows
    )


def factors_table(found: Factors) -> Table:
    rows = [
        ["Two limits", f"{found.two_sided:.4f}"],
        ["One limit", f"{found.one_sided:.4f}"],
        ["Tolerance interval, as printed in ISO 20072", f"{found.tolerance_interval:.4f}"],
    ]
    return Table("The factors of the k test", ["For", "k"], rows)
