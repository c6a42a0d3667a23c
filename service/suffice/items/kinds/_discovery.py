"""The usability problems that each participant met. Enough of all that exist must be found."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from suffice.items._display import Fact, FormField, Method, Table
from suffice.items._fields import Input, Key, Name, PositiveCount, loose_key
from suffice.items._item import Item, PriorOrigin, Reading, Record, Scope, SubjectKind
from suffice.items._problems import Catalogue, Change
from suffice.items._result import Result
from suffice.items._wording import share_text
from suffice.items.kinds._discovery_result import DiscoveryResult, describe_posterior, margins
from suffice.stats._arrays import Counts
from suffice.stats._discovery.margins import MarginEstimate
from suffice.stats._discovery.posterior import default_bound, discovery_posterior
from suffice.stats._discovery.quadrature import Prior

_CONCEDED = "\0"  # No name that a person gives can hold this.
_METHOD = Method(
    "Problem discovery",
    "Each problem has its own chance of being met, logit-normal across problems. The posterior of "
    "their total number comes from the whole discovery matrix, by quadrature (Vandewalle and "
    "others, 2020). A pass must also hold with twice the bound on that total. The other "
    "estimators decide nothing.",
)


class Sightings(Reading):
    problems: list[Name] | None

    def problem_names(self) -> list[str] | None:
        return self.problems


class PriorNumbers(Input):
    mu_mean: float = Field(Prior.mu_mean, ge=-30, le=30)
    mu_sd: float = Field(Prior.mu_sd, ge=0.01, le=1e4)
    sigma_df: float = Field(Prior.sigma_df, ge=1, le=1000)
    sigma_scale: float = Field(Prior.sigma_scale, ge=0.05, le=100)


class Carried(PriorNumbers):
    """Taken by the server, at registration, from that entry of the earlier study's log."""

    log_index: int


class DiscoveryPrior(PriorNumbers):
    from_study: Key | None = None
    from_item: Key | None = None
    from_condition: Key | None = None
    carried: Carried | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.from_study is None and (self.from_item or self.from_condition or self.carried):
            raise ValueError("name the earlier study with from_study")
        if self.from_study is not None and _numbers(self) != Prior():
            raise ValueError("give either from_study or the prior's numbers, not both")
        return self


def _numbers(prior: PriorNumbers) -> Prior:
    return Prior(prior.mu_mean, prior.mu_sd, prior.sigma_df, prior.sigma_scale)


class Discovery(Item[Sightings]):
    label = "Problem discovery"
    reading_type = Sightings
    reading_form = "problems"
    result_type = DiscoveryResult
    requirement_fields = (
        FormField("completeness", "Share of problems to find (%)", "90 if blank", is_percent=True),
    )
    methods = (_METHOD,)
    adds_up = True
    subject_limit = "max_participants"

    kind: Literal["discovery"]
    completeness: float = Field(0.9, gt=0.5, le=1)
    max_problems: PositiveCount | None = None
    group: Name | None = None
    severities: Annotated[list[Name], Field(min_length=1)] | None = None
    records_from: Key | None = None
    """Another discovery item, whose records this one looks at in place of its own."""
    min_n: PositiveCount = 20
    subjects: SubjectKind = "participant"
    prior: DiscoveryPrior = DiscoveryPrior()

    @property
    def source(self) -> str:
        return self.records_from or self.key

    @property
    def counts_every_subject(self) -> bool:
        return self.group is None

    def requirement(self, content: float) -> str:
        which = f"{' or '.join(self.severities)} problems" if self.severities else "problems"
        whose = f" that {self.group} meet" if self.group else ""
        return f"At least {share_text(self.completeness)} of all {which}{whose} have been found."

    def reading_text(self, reading: Sightings) -> str:
        return "; ".join(reading.problems or ["no problem"])

    def facts(self, result: Result) -> list[Fact]:
        return DiscoveryResult.facts(self.full(result))

    def details(self, result: Result) -> Table | None:
        return DiscoveryResult.table(self.full(result))

    @property
    def prior_origin(self) -> PriorOrigin | None:
        p = self.prior
        return PriorOrigin(p.from_study, p.from_item, p.from_condition) if p.from_study else None

    def prior_from(self, earlier: Result, log_index: int) -> dict[str, Any]:
        return Carried(**self.full(earlier).next_prior, log_index=log_index).model_dump()

    def conceded(self, number: int) -> Sightings:
        """A problem that no one else met, of whatever severity is asked about."""
        return Sightings.model_construct(problems=[f"{_CONCEDED}{number}"])

    def in_scope(self, events: Sequence[Record | Change]) -> Scope:
        """A usable record for each participant, with the problems as they are now known."""
        catalogue, groups, usable = Catalogue(), dict[str, set[str | None]](), dict[str, None]()
        for event in events:
            if not isinstance(event, Record):
                catalogue.apply(event)
                continue
            groups.setdefault(event.subject, set()).add(event.group)
            if isinstance(event.reading, Sightings) and event.reading.problems is not None:
                catalogue.observe(event.subject, event.reading.problems)
                usable[event.subject] = None

        # One record puts a participant in for good, and a lost session counts against every group.
        lost = {who for key, pairs in catalogue.met.items() if _CONCEDED in key for _, who in pairs}
        met: dict[str, list[str]] = {
            who: [] for who in usable if who in lost or any(map(self._in, groups[who]))
        }
        unrated = []
        for key, problem in catalogue.problems.items():
            witnesses = [who for _, who in catalogue.met[key] if who in met]
            if self.severities is None or problem.severity in self.severities or _CONCEDED in key:
                for who in witnesses:
                    met[who].append(problem.name)
            elif witnesses and problem.severity is None:
                unrated.append(problem.name)
        records = [
            Record(who, Sightings.model_construct(problems=names)) for who, names in met.items()
        ]
        left_out = {
            who: min(filter(None, groups[who]), default="") for who in usable if who not in met
        }
        others = Counter(filter(None, left_out.values()))
        by_group = ", ".join(f"{count} in {group}" for group, count in sorted(others.items())[:10])
        warnings = (
            [f"Participants of other groups, who are not counted: {by_group}."] if others else []
        )
        ungrouped = [who for who, group in left_out.items() if not group]
        return Scope(records, _unsettled(unrated, ungrouped), warnings)

    def problems_by_participant(self, events: Sequence[Record | Change]) -> dict[str, list[str]]:
        return {
            record.subject: [
                name.replace(_CONCEDED, "Conceded result ") for name in reading.problems or ()
            ]
            for record in self.in_scope(events).records
            if isinstance(reading := record.reading, Sightings)
        }

    def _in(self, group: str | None) -> bool:
        if self.group is None or group is None:
            # A record sent to this very item is taken to be of its group.
            return self.group is None or self.records_from is None
        return loose_key(group) == loose_key(self.group)

    @property
    def model_prior(self) -> Prior:
        return _numbers(self.prior.carried or self.prior)

    def bound(self, found: int) -> int:
        return (
            self.max_problems
            if self.max_problems and self.max_problems >= found
            else default_bound(found)
        )

    def result(self, subjects: Sequence[Sequence[Sightings]], *, content: float) -> DiscoveryResult:
        times = Counter(key for [sightings] in subjects for key in sightings.problems or ())
        hits, n = np.array(sorted(times.values()), dtype=np.int64), len(subjects)
        return self.result_of_hits(hits, n, margins(hits, participants=n, bootstrap=False))

    def result_of_hits(
        self, hits: Counts, n: int, estimators: dict[str, MarginEstimate]
    ) -> DiscoveryResult:
        # With nothing found, the share found is 0 whatever the total is.
        bare = DiscoveryResult(
            a=0.0,
            b=1.0,
            prior_a=0.0,
            found=len(hits),
            hits=hits.tolist(),
            participants=n,
            estimators=estimators,
            wants_supplement=any(e.estimate is not None for e in estimators.values()),
        )
        if reason := _no_estimate(participants=n, found=len(hits)):
            return bare.model_copy(update={"reason": reason})

        bound, warnings = self.bound(len(hits)), []
        if self.max_problems not in (None, bound):
            warnings.append(
                f"More problems were found than the plan allows for, so {bound} is used."
            )
        found = discovery_posterior(hits, participants=n, bound=bound, prior=self.model_prior)
        return describe_posterior(bare, found, completeness=self.completeness, warnings=warnings)

    def supplement(self, result: Result) -> dict[str, object]:
        known = self.full(result)
        hits = np.array(known.hits, dtype=np.int64)
        return {"estimators": margins(hits, participants=known.participants, bootstrap=True)}


def _no_estimate(*, participants: int, found: int) -> str | None:
    if participants == 0:
        return "No participant has been recorded yet."
    if found == 0:
        return "No problem has been found, so nothing shows how hard problems are to find."
    if participants == 1:
        return "The estimate rests on how far participants' problems overlap, so it needs two."
    return None


def _unsettled(unrated: Sequence[str], ungrouped: Sequence[str]) -> str | None:
    """Leaving these out could hide the very problems that the item asks about."""
    for names, lack, cure in (
        (unrated, "These problems have no severity", "Rate them."),
        (ungrouped, "These participants have no group", "Send each a record that states it."),
    ):
        if names:
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            return f"{lack}: {', '.join(sorted(names)[:5])}{more}. {cure}"
    return None
