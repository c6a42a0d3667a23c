"""A study's plan: its conditions, its items, and the cells that they make."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from suffice._errors import InvalidError, LimitError, quoted
from suffice._settings import Settings
from suffice.items._display import Table
from suffice.items._fields import (
    Input,
    Key,
    Name,
    PositiveCount,
    Prose,
    Share,
    Title,
    loose_key,
    parse,
)
from suffice.items._registry import KINDS, AnyItem
from suffice.items._signing import SigningRules
from suffice.items.kinds._discovery import Discovery

DEFAULT_CONDITION, DEFAULT_CONTENT = "standard", 0.95


@dataclass(frozen=True)
class Cell:
    """An item under a condition."""

    position: int
    item: AnyItem
    condition: str
    content: float

    def __str__(self) -> str:
        return f"{self.item.key} under {self.condition}"


def item_of(fields: Any) -> AnyItem:
    if not isinstance(fields, dict):
        raise ValueError(f"should be an object, not {quoted(fields)}")
    kind = fields.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind should be one of {', '.join(KINDS)}, not {quoted(kind)}")
    return KINDS[kind].model_validate(fields)


def _repeated(keys: Iterable[str]) -> str | None:
    return next((key for key, times in Counter(keys).items() if times > 1), None)


class Plan(Input):
    key: Key
    title: Title | None = None
    product: Title | None = None
    document_number: Name | None = None
    revision: Name | None = None
    objective: Prose | None = None
    samples: Prose | None = None
    conditioning: Prose | None = None
    simulated: bool = False
    require_declared: bool = False
    signing: SigningRules | None = None
    second_person: bool = True
    """Whether a correction waits for another person's approval."""
    guaranteed: bool = False
    """For each sequential item that can be, unless the item itself says otherwise."""
    severities: list[Name] = Field(["cosmetic", "minor", "major", "critical"], min_length=1)
    """Of usability problems, from the slightest to the gravest."""
    groups: Annotated[dict[Name, PositiveCount], Field(min_length=1, max_length=100)] | None = None
    """The user groups, with the participants planned for each."""
    conditions: dict[Key, Share] = Field({DEFAULT_CONDITION: DEFAULT_CONTENT}, min_length=1)
    items: list[Annotated[SerializeAsAny[AnyItem], PlainValidator(item_of)]] = Field(min_length=1)

    _positions: dict[tuple[str, str], int] = PrivateAttr(default_factory=dict)

    @field_validator("items")
    @classmethod
    def _hand_the_guarantee_down(
        cls, items: list[AnyItem], so_far: ValidationInfo
    ) -> list[AnyItem]:
        return (
            [item.under_guarantee() for item in items] if so_far.data.get("guaranteed") else items
        )

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        if key := _repeated(item.key for item in self.items):
            raise ValueError(f"two items have the key {key}; give each its own")
        for position, item in enumerate(self.items):
            for condition in item.conditions or ():
                if condition not in self.conditions:
                    raise ValueError(
                        f"items[{position}].conditions names {condition}, which is not among the "
                        f"plan's conditions; add it there"
                    )
            if key := _repeated(item.conditions or ()):
                raise ValueError(f"items[{position}].conditions names {key} twice; remove one")
        if name := _repeated(self.severities):
            raise ValueError(f"severities names {name} twice; remove one")
        for position, item in enumerate(self.items):
            if isinstance(item, Discovery):
                self._check_scope(item, f"items[{position}]")
        return self

    @model_validator(mode="after")
    def _groups_can_be_filled(self) -> Self:
        if _repeated(map(loose_key, self.groups or ())):
            raise ValueError("two groups have names that differ only in case or spacing")
        if self.groups and not any(item.is_of_participants for item in self.items):
            cure = 'give its tasks subjects = "participant"'
            raise ValueError(f"the plan has groups, but no item is tested on participants; {cure}")
        return self

    @property
    def asks_for_root_causes(self) -> bool:
        """Whether it is written as a human-factors study. Others are signed without them."""
        return bool(self.groups) or any(
            (item.task is not None and any(item.task))
            or (item.is_of_participants and not item.decides)
            for item in self.items
        )

    def _check_scope(self, item: Discovery, where: str) -> None:
        if unknown := set(item.severities or ()) - set(self.severities):
            known = _listed(self.severities)
            raise ValueError(f"{where}.severities names {min(unknown)}; use some of {known}")
        sources = self._cells_by_item.get(item.source, {})
        for condition in self._cells_by_item[item.key] if item.records_from else ():
            source = sources[condition].item if condition in sources else None
            if not isinstance(source, Discovery) or source.records_from or source.group:
                raise ValueError(
                    f"{where}.records_from should name a discovery item that takes its own "
                    f"records, from every group, under {condition}"
                )

    def following(self, earlier: "Plan") -> "Plan":
        """The same plan, with the earlier one's cells in their old positions and new ones after."""
        plan = Plan.model_construct(**{name: getattr(self, name) for name in Plan.model_fields})
        plan._positions = {(c.item.key, c.condition): c.position for c in earlier.cells}
        return plan

    def source_of(self, cell: Cell) -> Cell:
        """The cell to which its records are sent: itself, unless it has `records_from`."""
        return self._cells_by_item[cell.item.source][cell.condition]

    @cached_property
    def fed_by(self) -> list[list[int]]:
        """For each cell, the positions of those that are assessed on its records."""
        found: list[list[int]] = [[] for _ in self.cells]
        for cell in self.cells:
            found[self.source_of(cell).position].append(cell.position)
        return found

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        pairs = [(item, name) for item in self.items for name in item.conditions or self.conditions]
        pairs.sort(
            key=lambda pair: self._positions.get((pair[0].key, pair[1]), len(self._positions))
        )
        return tuple(
            Cell(position, item, name, self.conditions[name])
            for position, (item, name) in enumerate(pairs)
        )

    @cached_property
    def _cells_by_item(self) -> dict[str, dict[str, Cell]]:
        by_item: dict[str, dict[str, Cell]] = {item.key: {} for item in self.items}
        for cell in self.cells:
            by_item[cell.item.key][cell.condition] = cell
        return by_item

    def _cells_of(self, item: str) -> dict[str, Cell]:
        if item not in self._cells_by_item:
            known = _listed(self._cells_by_item)
            raise InvalidError.at(
                "item", f"the plan has no item {quoted(item)}; use one of {known}"
            )
        return self._cells_by_item[item]

    def item(self, key: str) -> AnyItem:
        return next(iter(self._cells_of(key).values())).item

    def cell(self, item: str, condition: str | None) -> Cell:
        """`condition` may be left out where the item has only one."""
        cells = self._cells_of(item)
        if condition in cells:
            return cells[condition]
        if condition is None and len(cells) == 1:
            return next(iter(cells.values()))
        problem = "has several" if condition is None else f"has no condition {quoted(condition)}"
        raise InvalidError.at("condition", f"item {item} {problem}; use one of {_listed(cells)}")

    def risks_of(self, item: AnyItem) -> list[str]:
        contents = dict.fromkeys(cell.content for cell in self._cells_of(item.key).values())
        return list(dict.fromkeys(map(item.risk_text, contents)))

    def rule_tables(self) -> list[tuple[list[Table], list[Cell]]]:
        """Each set of tables once, with a cell of each item that it is for."""
        alike: dict[str, tuple[list[Table], list[Cell]]] = {}
        for cell in {(cell.item.key, cell.content): cell for cell in self.cells}.values():
            if cell.item.decides and (tables := cell.item.rule_tables(cell.content)):
                alike.setdefault(repr(tables), (tables, []))[1].append(cell)
        return list(alike.values())

    def resolved(self) -> dict[str, Any]:
        """With every default written out, so that a later release's defaults cannot change it.

        Canonical JSON sorts keys, so each item lists its conditions to keep their order.
        """
        plan = self.model_dump(exclude={"items"}, exclude_none=True)
        items = [
            item.model_dump(exclude_none=True)
            | {"conditions": item.conditions or list(self.conditions)}
            for item in self.items
        ]
        return plan | {"items": items}


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def parse_plan(document: object, settings: Settings) -> Plan:
    """Counts the cells first, so that an oversized plan is refused before it is checked."""
    if isinstance(document, dict) and isinstance(items := document.get("items"), list):
        everywhere = _length(document, "conditions", otherwise=1)
        cells = sum(_length(item, "conditions", otherwise=everywhere) for item in items)
        if cells > (limit := settings.max_cells):
            raise LimitError(f"the plan has {cells:,} cells", setting="max_cells", limit=limit)
    plan = parse(Plan, document)
    limit = settings.max_problem_bound
    for item in plan.items:
        if isinstance(item, Discovery) and (item.max_problems or 0) > limit:
            what = f"item {item.key} has max_problems = {item.max_problems:,}"
            raise LimitError(what, setting="max_problem_bound", limit=limit)
    return plan


def _length(fields: object, name: str, *, otherwise: int) -> int:
    value = fields.get(name) if isinstance(fields, dict) else None
    return len(value) if value and isinstance(value, list | dict) else otherwise
