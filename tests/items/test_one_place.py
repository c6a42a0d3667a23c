"""A kind is named only where docs/architecture.md says that a new one is added."""

import ast
import re
from pathlib import Path

import suffice
from suffice.items._registry import KINDS

PACKAGE = Path(suffice.__file__).parent
ALLOWED = ("items/", "stats/", "planning/_kinds.py", "report/_charts/kinds.py")
ALLOWED += ("crosscheck/_opinion.py",)
# "probability" is also the name of a filter, and "sus" that of a column.
ASKING = re.compile(rf"""kind\b.*["']({"|".join(KINDS)})["']|["']({"|".join(KINDS)})["'].*\bkind""")


def names_in(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        constants = (n.value for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Constant))
        found = {value for value in constants if value in KINDS}
    else:
        found = {kind for kind in KINDS if f'"{kind}"' in text}
    return found if ASKING.search(text) else found - {"probability", "sus"}


def test_no_other_code_or_template_names_a_kind():
    files = [path for pattern in ("*.py", "*.html", "*.js") for path in PACKAGE.rglob(pattern)]
    naming = {path.relative_to(PACKAGE).as_posix() for path in files if names_in(path)}
    assert "planning/_kinds.py" in naming
    assert {name for name in naming if not name.startswith(ALLOWED)} == set()
