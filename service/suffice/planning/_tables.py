"""A simulation's outcome in words and tables, for the terminal and the page alike."""

from suffice.items._display import Table
from suffice.items._wording import probability_text
from suffice.planning._factors import Factors
from suffice.planning._outcome import ItemOutcome, PlanningOutcome, Simulated, Workload

LEGEND = (
    "All of this is simulated, and ± is one standard error. Sizes are those at which the rule "
    "stops: the median, and the size that nine runs of ten stay within. A sequential rule does not "
    "hold the chance of a wrong pass to 5%, and that chance grows the longer testing may go on."
)


def risk_text(outcome: PlanningOutcome) -> str:
    item, worst = max(
        ((item, one) for item in outcome.items for one in item.factories),
        key=lambda pair: pair[1].wrongly_passes.value,
    )
    if not worst.wrongly_passes.value:
        return "No simulated run of these factories passed without meeting its requirement."
    return (
        f"A wrong pass is likeliest for {item.item}: {worst.wrongly_passes.percent} within "
        f"{worst.horizon:,} {item.subjects}, if the truth is {worst.about}."
    )


def workload_table(outcome: PlanningOutcome) -> Table | None:
    def column(workload: Workload) -> list[str]:
        figures = [workload.measurements, *workload.exposure.values(), workload.robot_days]
        return [
            str(figure) if figure.error else str(figure).partition(" ±")[0] for figure in figures
        ]

    if not any(item.fixed for item in outcome.items):
        return None
    names = ["Measurements", *(f"Exposure ({u})" for u in outcome.fixed.exposure), "Robot days"]
    ratio = (
        f"The fixed-size design takes {outcome.time_ratio} times as long. "
        if outcome.time_ratio
        else ""
    )
    return Table(
        "The whole plan's workload",
        ["", "This plan, at its medians", "The fixed-size design"],
        list(map(list, zip(names, column(outcome.sequential), column(outcome.fixed), strict=True))),
        f"{ratio}That is for the first factory of each item, with a robot that takes a measurement "
        "a minute. Discovery and SUS items are left out.",
    )


def risk_table(outcome: PlanningOutcome) -> Table:
    every = (one.factory for item in outcome.items for one in item.factories)
    names = [name for name in dict.fromkeys(every) if name != "superlative"]
    rows = []
    for item in outcome.items:
        chances = {one.factory: one.wrongly_passes.percent for one in item.factories}
        rows.append(
            [f"{item.item} at {item.content:g}", *(chances.get(name, "") for name in names)]
        )
    note = "A fixed-size test holds each of these to its size, by default 5%."
    return Table(
        "The chance of a wrong pass", ["Item", *(n.capitalize() for n in names)], rows, note
    )


def item_tables(item: ItemOutcome) -> list[Table]:
    first, unit = item.factories[0], item.effort_unit
    passes = f"Passes by {first.horizon:,}"
    sizes = [item.subjects.capitalize(), "90th percentile"]
    sizes += (
        [
            f"{f'Exposure ({unit})' if item.exposure_unit else unit.capitalize()} in all",
            "90th percentile",
        ]
        if unit
        else []
    )

    def figures(one: Simulated) -> list[str]:
        efforts = [one.measurements, one.measurements_90] if unit else []
        return [*map(str, [one.devices, one.devices_90, *efforts]), one.passes.percent]

    notes = [f"{one.factory.capitalize()}: {one.about}." for one in item.factories]
    if fixed := item.fixed:
        each = f" with {fixed.effort:.6g} {unit} each" if fixed.effort else ""
        notes.append(
            f"The fixed-size design: {fixed.devices:,} {item.subjects}{each}; {fixed.test}."
        )
    tables = [
        Table(
            f"With {first.effort:.6g} {unit} each" if unit else "By factory",
            ["Factory", *sizes, passes, "Wrongly"],
            [[one.factory, *figures(one), one.wrongly_passes.percent] for one in item.factories],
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
                f"By effort, for the {first.factory} factory",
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
                f"By prior, for the {first.factory} factory",
                ["Prior", "Before data", *sizes, passes],
                rows,
            )
        )
    return tables


def passes_table(item: ItemOutcome) -> Table:
    horizon = item.factories[0].horizon
    sizes = sorted({max(round(horizon * part), 1) for part in (1 / 12, 1 / 6, 1 / 3, 2 / 3, 1)})
    rows = [[one.factory, *(one.passes_within(n).percent for n in sizes)] for one in item.factories]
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
