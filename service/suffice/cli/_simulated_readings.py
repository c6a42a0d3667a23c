"""The simulated devices and participants of the demo."""

import math
import random
import secrets
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

_PROBLEMS = [
    f"{slip} {step}"
    for step in (
        "removing the cap",
        "loading a dose",
        "breathing out",
        "inhaling",
        "closing",
        "cleaning",
    )
    for slip in ("Hesitates before", "Misreads the sign for", "Uses too much force when", "Skips")
]
# Some are met by most participants and some by hardly any.
_LOGITS = [NormalDist(-1.4, 0.9).inv_cdf((i + 0.5) / len(_PROBLEMS)) for i in range(len(_PROBLEMS))]


def _poisson(rng: random.Random, mean: float) -> int:
    events, elapsed = 0, rng.expovariate(1)
    while elapsed < mean:
        events, elapsed = events + 1, elapsed + rng.expovariate(1)
    return events


def _problems_met(rng: random.Random) -> list[str]:
    chances = (1 / (1 + math.exp(-logit)) for logit in _LOGITS)
    return [name for name, chance in zip(_PROBLEMS, chances, strict=True) if rng.random() < chance]


def _answers(rng: random.Random) -> list[int]:
    liking = rng.gauss(4.0, 0.55)
    agreement = [min(max(round(rng.gauss(liking, 0.6)), 1), 5) for _ in range(10)]
    return [6 - x if position % 2 else x for position, x in enumerate(agreement)]


_READINGS: dict[str, Callable[[random.Random, Any], dict[str, Any]]] = {
    # The caps come from two moulds.
    "cap-off-force": lambda rng, _: {"value": round(rng.gauss(rng.choice([9.4, 10.3]), 0.3), 2)},
    "cap-on-force": lambda rng, _: {"value": round(rng.lognormvariate(math.log(7), 0.22), 2)},
    "detects-inhalation": lambda rng, trials: {
        "successes": sum(rng.random() < 0.993 for _ in range(trials)),
        "trials": trials,
    },
    "false-detections": lambda rng, hours: {
        "events": _poisson(rng, 0.1 * hours),
        "exposure": hours,
    },
    "survives-drop": lambda rng, _: {"passed": rng.random() < 0.997},
    "problems": lambda rng, _: {"problems": _problems_met(rng)},
    "takes-dose": lambda rng, _: {"passed": rng.random() < 0.93},
    "satisfaction": lambda rng, _: {"answers": _answers(rng)},
}


def measurement_for(step: dict[str, Any], counted: int) -> dict[str, Any]:
    """`counted` is the cell's n. A subject's first is seeded by its name, so a retry is alike."""
    subject = step["subject"] or f"SIM-{step['condition']}-{counted + 1:03}"
    reading_id = f"{subject}-{step['item']}" + (
        f"-{secrets.token_hex(4)}" if step["subject"] else ""
    )
    return {
        "id": reading_id,
        "item": step["item"],
        "condition": step["condition"],
        "subject": subject,
        "context": {"simulated": True},
        **_READINGS[step["item"]](random.Random(reading_id), step["effort"]),
    }
