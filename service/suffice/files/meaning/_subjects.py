"""Asks before rows that may be one subject's are counted as several."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from suffice._errors import InvalidError, quoted
from suffice.files._names import DATES, REMARKS, word_set, words_of
from suffice.files._numbers import is_number, loosely
from suffice.files._table import Table
from suffice.files._units import known_unit
from suffice.files.meaning._outcomes import outcome_of
from suffice.files.meaning._summary_names import label_of

_THINGS = word_set(
    "serial sn device dut uut part specimen sample piece pen injector autoinjector inhaler syringe "
    "pump vial cartridge catheter sensor board probe teil prüfling muster gerät seriennummer pièce "
    "échantillon muestra pieza barcode"
)
_PEOPLE = word_set(
    "participant subject respondent tester user person patient volunteer evaluator email "
    "teilnehmer proband pid"
)
_IDS = word_set("id name record uid")
_NUMBERING = _IDS | word_set("no nr number num code label ref test unit address")
_GROUPS = word_set(
    "lot lots batch charge los cavity cav nest mould mold tool subgroup group stichprobe shift "
    "operator inspector appraiser technician analyst prüfer bediener machine station line rig "
    "gauge gage fixture equipment instrument lab site plant supplier vendor material colour "
    "color type model product variant version revision rev size day week month year hour time date "
    "zeit datum status result verdict judgement outcome mode method phase stage step task event "
    "arm trial run rep repeat replicate cycle segment channel position side order study project "
    "item condition system units uom gender sex age role language country setting level temp "
    "temperature humidity"
) | {*DATES, *REMARKS}
_REPEATS = word_set("trial rep repeat replicate repetition retest attempt try versuch wiederholung")
_SUBGROUP = {"sample", "probe", "échantillon", "muestra"}
_MOSTLY_BETWEEN = 0.6
_CURE = "name it with --subject {0}, or give --subject none if each {1} is a subject of its own"


def _names_subjects(name: str) -> bool:
    words = set(words_of(name))
    if words & _GROUPS:
        return False
    return bool(words & (_THINGS | _PEOPLE | _IDS)) and len(words - _NUMBERING) <= 2


def check_subjects(
    table: Table, used: Collection[int], measured: int | None, *, people: bool
) -> list[str]:
    """For a table in which no column is known to name them. Returns notes of milder doubts.

    `measured` is the column whose values can show that rows belong together.
    """
    if table.sheet.bare or len(table.rows) < 2:
        return []
    columns = [c for c in range(len(table.names)) if c not in used]
    columns.sort(key=lambda c: not _names_subjects(table.names[c]))
    # A column that names every row's thing differently settles it, unless another thing repeats.
    settled = any(
        set(words_of(table.names[c])) & (_PEOPLE if people else _THINGS - _SUBGROUP)
        and _names_subjects(table.names[c])
        and len({row.cell(c) for row in table.rows}) == len(table.rows)
        for c in columns
    )
    notes = []
    for column in columns:
        name, cells = table.names[column], [row.cell(column) for row in table.rows]
        counts = Counter(filter(None, cells))
        words = set(words_of(name))
        if len(counts) == counts.total() or words & _GROUPS or label_of(name):
            continue
        if settled and not (_names_subjects(name) and words & (_PEOPLE if people else _THINGS)):
            continue
        if _is_in_doubt(table, column, cells, measured, people=people):
            [(commonest, times)] = counts.most_common(1)
            raise InvalidError.at(
                f"column {quoted(name)}",
                f"has {quoted(commonest)} in {times:,} of its {len(cells):,} rows, so it may name "
                f"the subject ({len(counts):,} in all), a lot or a subgroup; if it is the "
                f"subject, {_CURE.format(quoted(name or f'#{column + 1}'), 'row')}, or take some "
                "of the rows with --where",
            )
        if _names_subjects(name) or (column == 0 and len(counts) > 1 and not people):
            notes.append(
                f"{quoted(name)} repeats, and is taken for a lot or a subgroup. If it names the "
                "subject, give --subject."
            )
    return notes


def _is_in_doubt(
    table: Table, column: int, cells: list[str], measured: int | None, *, people: bool
) -> bool:
    name, distinct = table.names[column], set(cells) - {""}
    numbers = all(map(str.isdigit, distinct))
    if _names_subjects(name):
        if numbers and set(words_of(name)) & _SUBGROUP and _are_subgroups(cells):
            repeats = any(set(words_of(other)) & (_REPEATS - {"trial"}) for other in table.names)
            return repeats or _belong_together(table, cells, measured)
        return True
    if len(distinct) == 1 or 2 * cells.count("") > len(cells):
        return False
    if people:  # A survey has many columns of roles and the like.
        return column == 0 and all(re.fullmatch(r"[^\W\d]+[ _-]?\d+", text) for text in distinct)
    if numbers:
        return 2 * len(distinct) <= len(cells) and _belong_together(table, cells, measured)
    return (column == 0 or 4 * len(distinct) <= 3 * len(cells)) and all(map(_is_a_name, distinct))


def _is_a_name(text: str) -> bool:
    is_moment = re.match(r"\d+[-/.:]\d+[-/.:]\d|\d+:\d", text)
    is_amount = is_number(text) or loosely(text) is not None or (known_unit(text) and len(text) > 1)
    is_outcome = outcome_of(text) is not None and len(text) > 1
    return len(text) <= 40 and not (is_moment or is_amount or is_outcome)


def _are_subgroups(cells: list[str]) -> bool:
    """Numbered upward, in small runs of one size, as for a control chart."""
    runs = [(text, len(list(run))) for text, run in groupby(cells)]
    numbers = [float(text or "nan") for text, _ in runs if text.isascii()]
    sizes = [size for _, size in runs]
    even = len(set(sizes[:-1])) == 1 and sizes[-1] <= sizes[0]
    if len(runs) >= 10:  # A long chart may have lost a reading here and there.
        even = Counter(sizes).most_common(1)[0][1] >= 0.7 * len(runs)
    # Twos and threes are as often duplicates and triplicates.
    small = 3 < max(sizes) <= (12 if len(runs) >= 10 else 6)
    return even and small and numbers == sorted(set(numbers))


def _belong_together(table: Table, cells: list[str], measured: int | None) -> bool:
    """Readings of one subject differ far less than subjects do. Those of a subgroup do not."""
    if measured is None:
        return False
    groups: dict[str, list[float]] = {}
    for row, text in zip(table.rows[:5000], cells, strict=False):
        if (value := loosely(row.cell(measured))) is not None:
            groups.setdefault(text, []).append(value)
    values = [value for group in groups.values() for value in group]
    if len(values) - len(groups) < 2 or len(groups) < 2:
        return False
    with np.errstate(all="ignore"):
        within = sum(np.var(g) * len(g) for g in groups.values()) / (len(values) - len(groups))
        return bool(within < (1 - _MOSTLY_BETWEEN) * np.var(values, ddof=1))


def check_readings_of_a_row(table: Table, columns: Sequence[int]) -> None:
    """Several readings in a row are of as many subjects, unless the names suggest repeats."""
    repeats = [c for c in columns if set(words_of(table.names[c])) & _REPEATS]
    things = [
        c
        for c, name in enumerate(table.names)
        if c not in columns
        and _names_subjects(name)
        and set(words_of(name)) & ((_THINGS | _PEOPLE) - _SUBGROUP)
    ]
    if repeats or things:
        name = quoted(table.names[things[0]]) if things else "COLUMN"
        raise InvalidError.at(
            f"column {quoted(table.names[(things or repeats)[0]])}",
            "suggests that the readings of a row are repeats on one subject; if they are, "
            + _CURE.format(name, "reading"),
        )


def check_one_curve(table: Table, used: Collection[int]) -> None:
    """One peak of several subjects' curves would hide all but the largest."""
    for column, name in enumerate(table.names):
        names = {row.cell(column) for row in table.rows} - {""}
        few = 1 < len(names) <= len(table.rows) / 3
        if (
            column not in used
            and few
            and _names_subjects(name)
            and not all(is_number(text) and not text.isdigit() for text in names)
        ):
            raise InvalidError.at(
                f"column {quoted(name)}",
                f"has {len(names):,} names, so the file may hold as many curves; if so, give "
                f"--subject {quoted(name)}, and if not, --subject none",
            )
