"""Jinja, set up alike for the report and the dashboard."""

import hashlib
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from suffice.items import _wording
from suffice.ledger._notes import to_base64
from suffice.report import _words
from suffice.report._exceptions import listed
from suffice.report._figures import comparison_text, main_facts
from suffice.report._participant_tables import participant_tables


def environment(*packages: str) -> Environment:
    made = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "suffice.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    filters: dict[str, Any] = {
        "probability": _wording.probability_text,
        "share": _wording.share_text,
        "counted": _wording.counted,
        "listed": listed,
        "moment": _words.moment_text,
        "sentence": _words.sentence,
        "state": _words.state_of,
        "study_state": _words.study_state,
        "number": "{:,.0f}".format,
        "percent": "{:.1%}".format,
    }
    made.filters |= filters
    made.globals.update(
        words=_words,
        main_facts=main_facts,
        comparison_text=comparison_text,
        participant_tables=participant_tables,
    )
    return made


def source_of(templates: Environment, *names: str) -> str:
    """Of style sheets or scripts, which go into the page so that nothing else is fetched."""
    assert templates.loader is not None
    return "".join(templates.loader.get_source(templates, name)[0] for name in names)


def allowed(source: str) -> str:
    """What a content security policy must say to let exactly that text run."""
    return f"'sha256-{to_base64(hashlib.sha256(source.encode()).digest())}'"
