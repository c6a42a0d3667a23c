"""One subject, or one group, under several names."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from suffice._errors import quoted
from suffice.doubts._doubt import Doubt, some_of
from suffice.doubts._sample import Sample
from suffice.items._fields import loose_key

_PARTS = re.compile(r"\d+|[^\W\d_]+")
_SPREADSHEET_ZEROS = re.compile(r"^(\d+)[.,]0+$")
_SAYS_ONLY_SERIAL = ("sn", "serial", "serialno", "serialnumber", "no", "nr", "id", "dut")
_MOST_GROUPS = 50
_SHORTEST_MISSPELT = 5


def _parts(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name.casefold())
    if not plain.isascii():
        # Only Latin accents go, since in other scripts a mark makes another letter.
        plain = re.sub("(?<=[a-z])[\u0300-\u036f]+|[\u00ad\u200b-\u200f\u2060\ufeff]", "", plain)
        plain = "".join(
            f"m{chr(0x4E00 + ord(c) % 20_000)}" if unicodedata.category(c)[0] in "MS" else c
            for c in plain
        )
    return _PARTS.findall(_SPREADSHEET_ZEROS.sub(r"\1", plain))


@lru_cache(maxsize=1 << 17)
def subject_key(name: str) -> str:
    """The same for SN-1, sn 1, SN0001 and 1, but not for 1-11 and 11-1."""
    key = "".join(f" {int(part)} " if part.isdecimal() else part for part in _parts(name))
    prefix, space, rest = key.partition(" ")
    return space + rest if space and prefix in _SAYS_ONLY_SERIAL else key or name


def subject_names(sample: Sample) -> Iterator[Doubt]:
    spellings: dict[str, dict[str, int]] = {}
    firsts: dict[str, int] = {}
    for record in sample.records:
        firsts.setdefault(record.subject, record.log_index)
    for subject, index in firsts.items():
        spellings.setdefault(subject_key(subject), {})[subject] = index
    if several := [names for names in spellings.values() if len(names) > 1]:
        subjects = sample.cell.item.subjects
        yield sample.doubt(
            "subject_names",
            f"{sum(map(len, several)):,} names count as so many {subjects}s, but look like those "
            f"of {len(several):,}, such as {some_of(list(map(quoted, several[0])))}; check "
            "whether they are the same",
            max(max(names.values()) for names in several),
        )


def _singular(word: str) -> str:
    word = {"children": "child", "women": "woman", "men": "man", "people": "person"}.get(word, word)
    return re.sub(r"(?<=..)(ies|y|e?s|e)$", "", word)


def _is_slip(first: str, second: str) -> bool:
    """A letter left out, or two swapped. Another letter is more often another word."""
    short, long = sorted((first, second), key=len)
    if len(long) < _SHORTEST_MISSPELT or not long.isalpha():
        return False
    return any(
        short
        in (
            long[:at] + long[at + 1 :],
            long[: at - 1] + long[at - 1 : at + 1][::-1] + long[at + 1 :],
        )
        for at in range(1, len(long))
    )


def _are_alike(first: str, second: str) -> bool:
    one, other = _parts(first), _parts(second)
    if re.sub(r"[^<>=+]", "", first) != re.sub(r"[^<>=+]", "", second):
        return False
    stems = [subject_key(" ".join(map(_singular, words))) for words in (one, other)]
    return stems[0] == stems[1] or (
        len(one) == len(other)
        and all(a == b or _is_slip(a, b) for a, b in zip(one, other, strict=True))
    )


def group_names(sample: Sample) -> Iterator[Doubt]:
    """Case and spacing are ignored wherever groups are compared, so those raise nothing."""
    wanted = getattr(sample.cell.item, "group", None)
    firsts = {wanted: 0} if wanted else {}
    for record in sample.records:
        if record.group:
            firsts.setdefault(record.group, record.log_index)
    names = list({loose_key(name): name for name in reversed(firsts)}.values())[-_MOST_GROUPS:]
    if alike := [pair for pair in combinations(names, 2) if _are_alike(*pair)]:
        pairs = some_of([f"{quoted(one)} and {quoted(other)}" for other, one in alike])
        yield sample.doubt(
            "group_names",
            f"the groups {pairs} count as different; check whether they are the same",
            max(firsts[name] for pair in alike for name in pair),
        )
