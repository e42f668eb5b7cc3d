"""Numbers as a newspaper would print them."""

import math

_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def _scale(number: float) -> tuple[float, str]:
    return next(((size, word) for size, word in _SCALES if number >= 0.9995 * size), (1.0, ""))


def _three_figures(number: float) -> str:
    rounded = float(f"{number:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:.3g}"


def amount(number: float) -> str:
    """No more figures than an estimate can bear: "6.2 million", "48,300", "12.5"."""
    return span(number, number)


def span(low: float, high: float) -> str:
    """A range with its scale said once: "2.1–3.0 million"."""
    scale, word = _scale(high)
    if 0 < low < 0.9995 * scale and word:
        return f"{amount(low)}–{amount(high)}"
    ends = (end / scale for end in (low, high))
    texts = (f"{end:.1f}" if word and 1 <= end < 100 else _three_figures(end) for end in ends)
    return "–".join(dict.fromkeys(texts)) + word


def heads(low: float, high: float) -> str:
    """A range of people or nodes, which come whole."""
    return span(round(low), round(high)) if high >= 1 else "under 1"


def mean_heads(mean: float) -> str:
    """Whole, as in `heads`, but with the fraction of a mean under 1."""
    return amount(round(mean, 1 if mean < 1 else 0))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 1000 else f"{_three_figures(metres / 1000)} km"


def percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def money(number: float) -> str:
    """Three figures, so that a mean and its percentiles can be told apart."""
    scale, word = _scale(number)
    return _three_figures(number / scale) + word


def delay_money(cost: float) -> str:
    """A user cost, which rerouting can take below zero."""
    return money(max(cost, 0))


def figure(value: float) -> str:
    """A value that may be a sum of money, or a probability near 0 or 1."""
    if not math.isfinite(value):
        return "unknown"
    return money(value) if value >= 1000 else f"{value:.4g}"


def expected(count: float) -> str:
    """A mean count, whose fraction matters only while it is small."""
    return f"{count:,.0f}" if count >= 9.95 or abs(count - round(count)) < 0.05 else f"{count:.1f}"


def cell(number: float, style: str) -> str:
    return "" if math.isnan(number) else format(number, style)
