"""From answers to a score."""

from collections.abc import Mapping

QUESTIONS = range(1, 11)


def sus_score(answers: Mapping[int, int], *, all_positive: bool = False) -> float:
    """`answers` go from a question's number to 1 (strongly disagree) ... 5, for ten or nine.

    >>> sus_score(dict(zip(QUESTIONS, [4, 1, 4, 2, 3, 2, 4, 2, 5, 1])))
    80.0
    """
    points = sum(x - 1 if all_positive or number % 2 else 5 - x for number, x in answers.items())
    return points * 100 / (4 * len(answers))
