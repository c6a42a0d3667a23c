"""Numbers in words, for the pages and the terminal alike."""


def probability_text(value: float) -> str:
    """Never rounded to a certainty."""
    if value > 0.999:
        return "> 0.999"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def share_text(share: float) -> str:
    """Of a figure from a plan, so with all of its digits."""
    return f"{100 * share:.8g}%"


def amount_text(value: float, unit: str | None = None) -> str:
    return f"{value:.12g} {unit or ''}".rstrip()


def counted(count: int, plural: str) -> str:
    return f"{count:,} {plural.removesuffix('s') if count == 1 else plural}"
