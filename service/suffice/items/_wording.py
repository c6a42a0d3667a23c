"""Numbers in words, for the page and the terminal alike."""


def probability_text(value: float) -> str:
    """Never rounded to a certainty."""
    if value > 0.999:
        return "> 0.999"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
