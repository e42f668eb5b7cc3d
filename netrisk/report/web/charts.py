"""Small SVG charts for the side of a map."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netrisk._core.arrays import Bools, Floats
from netrisk.io.xml_files import NOT_XML
from netrisk.report import palette, wording
from netrisk.report.model import Chart

_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # a dollar sign in a place's name is a dollar sign
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#8a8f94",
    "axes.axisbelow": True,
    "grid.color": "#e3e3e0",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
}


def _chart(title: str, draw: Callable[[Any], None], height: float = 2.0) -> Chart:
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = _STYLE | {"svg.hashsalt": title}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        figure = Figure(figsize=(4.0, height), layout="constrained")
        draw(figure.add_subplot())
        text = io.StringIO()
        figure.savefig(
            text, format="svg", dpi=200, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return Chart(title, "<svg" + NOT_XML.sub(" ", text.getvalue().partition("<svg")[2]))


def _short_amounts(axis: Any) -> None:
    axis.set_major_formatter(
        lambda value, _: wording.amount(value).replace(" million", "m").replace(" billion", "bn")
    )
    axis.get_major_locator().set_params(nbins=4)
    axis.grid(True)


def _legend_above(axes: Any, drawn: Sequence[Any], names: Sequence[str]) -> None:
    spacing = {"borderaxespad": 0, "handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 1.2}
    axes.legend(drawn, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=min(len(names), 6), **spacing)


def columns(
    title: str, labels: Sequence[object], parts: dict[str, tuple[Floats, str]], axis_label: str
) -> Chart:
    """Upright bars, stacked from `parts`: heights and a colour, by name."""

    def draw(axes: Any) -> None:
        base = np.zeros(len(labels))
        for heights, colour in parts.values():
            axes.bar(range(len(labels)), heights, bottom=base, color=colour, width=0.7)
            base = base + heights
        step = 1 + len(labels) // 14
        axes.set_xticks(range(0, len(labels), step), list(map(str, labels))[::step])
        axes.set(xlabel=axis_label, ylim=(0, 1.05 * base.max() or 1))
        _short_amounts(axes.yaxis)
        if len(parts) > 1:
            _legend_above(axes, axes.containers, list(parts))

    return _chart(title, draw)


def bars(title: str, labels: Sequence[str], lengths: Floats, colours: Sequence[str]) -> Chart:
    """Bars on their side, each with its amount."""

    def draw(axes: Any) -> None:
        drawn = axes.barh(range(len(labels)), lengths, color=list(colours), height=0.7)
        axes.bar_label(drawn, [wording.amount(length) for length in lengths], padding=3)
        axes.set_yticks(range(len(labels)), [label[:24] for label in labels])
        axes.set(xticks=[], xlim=(0, 1.35 * max(lengths) or 1))
        axes.invert_yaxis()
        axes.spines["bottom"].set_visible(False)

    return _chart(title, draw, 0.25 + 0.24 * len(labels))


def exceedance(title: str, losses: Floats, axis_label: str) -> Chart:
    """The share of events that cause more than each loss."""

    def draw(axes: Any) -> None:
        steps = np.linspace(0, losses.max() or 1, 200)
        shares = 1 - np.searchsorted(np.sort(losses), steps, side="right") / len(losses)
        axes.fill_between(steps, shares, color=palette.tint(palette.ACCENT, 0.2))
        axes.plot(steps, shares, color=palette.ACCENT)
        axes.set(xlabel=axis_label, xlim=(0, steps[-1]), ylim=(0, 1))
        axes.yaxis.set_major_formatter("{x:.0%}")
        _short_amounts(axes.xaxis)

    return _chart(title, draw)


def shares(title: str, times: Floats, by_state: Floats, axis_label: str) -> Chart:
    """The share in each state (columns) over time, the worst at the bottom."""

    def draw(axes: Any) -> None:
        states = by_state.shape[1]
        colours = palette.state_ramp(states)
        bands = axes.stackplot(times, by_state.T[::-1], colors=colours[::-1])
        axes.set(xlabel=axis_label, xlim=(times[0], times[-1]), ylim=(0, 1))
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=6)
        axes.yaxis.set_major_formatter("{x:.0%}")
        _legend_above(axes, bands[::-1], ["State 0", *map(str, range(1, states))])

    return _chart(title, draw, 2.3)


def lines(title: str, times: Floats, series: dict[str, Floats]) -> Chart:
    """Amounts over time: the first in a full line, the rest dashed."""

    def draw(axes: Any) -> None:
        drawn = []
        for at, amounts in enumerate(series.values()):
            style, width = ("--", 1) if at else ("-", 1.6)
            drawn += axes.plot(times, amounts, color=palette.BLUES[3], linestyle=style, linewidth=width)
        axes.set(xlim=(times[0], times[-1]), ylim=(0, None))
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=6)
        _short_amounts(axes.yaxis)
        _legend_above(axes, drawn, list(series))

    return _chart(title, draw)


def front(
    title: str, points: Floats, labels: Sequence[str], on_front: Bools, axis_labels: tuple[str, str]
) -> Chart:
    """Two objectives, both to be made small. The points that nothing beats are joined."""

    def draw(axes: Any) -> None:
        best = points[on_front]
        axes.plot(*best[np.argsort(best[:, 0])].T, "o-", color=palette.ACCENT, markersize=4, linewidth=1)
        axes.plot(*points[~on_front].T, "o", color=palette.QUIET_ROAD, markersize=4)
        for label, point in zip(labels, points, strict=True):
            axes.annotate(label, point, xytext=(3, 3), textcoords="offset points", fontsize=7)
        axes.set(xlabel=axis_labels[0], ylabel=axis_labels[1])
        axes.margins(0.08)
        _short_amounts(axes.yaxis)

    return _chart(title, draw, 2.6)


def frontier(title: str, points: Floats, chosen: tuple[float, float], axis_label: str) -> Chart:
    """The value that each cost buys, which holds until the next. Probabilities may need a log scale."""

    def draw(axes: Any) -> None:
        costs, values = points[np.argsort(points[:, 0], kind="stable")].T
        line = axes.step(costs, values, where="post", color=palette.BLUES[3])[0]
        dot = axes.plot(*chosen, "o", color=palette.ACCENT, clip_on=False)[0]
        axes.set(xlabel=axis_label, xlim=(0, None))
        _short_amounts(axes.xaxis)
        if 0 < 1000 * values.min() < values.max():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        elif values.min() >= 0 and values.max() >= 1000:
            _short_amounts(axes.yaxis)
        axes.yaxis.grid(True)
        _legend_above(axes, [line, dot], ["Best plan found", "This plan"])

    return _chart(title, draw, 2.3)


def steps(title: str, amounts: Floats, shares_above: Floats) -> Chart:
    """An exceedance curve, which holds each value until the next amount."""

    def draw(axes: Any) -> None:
        axes.fill_between(amounts, shares_above, step="post", color=palette.tint(palette.ACCENT, 0.2))
        axes.step(amounts, shares_above, where="post", color=palette.ACCENT)
        axes.set(xlim=(0, 1.02 * amounts[-1] or 1), ylim=(0, 1.05 * shares_above.max() or 1))
        _short_amounts(axes.xaxis)

    return _chart(title, draw)


def band(title: str, times: Floats, shares: Floats, low_high: Floats | None, axis_label: str) -> Chart:
    """Shares that hold until the next time, with the range of nine cases in ten and a line at 90 %."""

    def draw(axes: Any) -> None:
        line = axes.step(times, shares, where="post", color=palette.ACCENT)[0]
        if low_high is not None:
            colour = palette.tint(palette.ACCENT, 0.2)
            area = axes.fill_between(times, *low_high.T, step="post", color=colour, linewidth=0)
            _legend_above(axes, [line, area], ["Mean", "Nine events in ten"])
        axes.axhline(0.9, color=palette.INK, linewidth=0.6, linestyle=":")
        axes.set(xlabel=axis_label, xlim=(-0.01 * times[-1], times[-1]), ylim=(0, 1.02))
        axes.yaxis.set_major_formatter("{x:.0%}")
        axes.yaxis.grid(True)

    return _chart(title, draw, 2.3)


def recoveries(title: str, curves: Sequence[Floats], names: Sequence[str], colours: Sequence[str]) -> Chart:
    """Curves of days and shares, each of which holds until the next day."""

    def draw(axes: Any) -> None:
        drawn = [
            axes.step(*curve.T, where="post", color=colour, linewidth=1.3)[0]
            for curve, colour in zip(curves, colours, strict=True)
        ]
        last = max(curve[curve[:, 1] < 0.99, 0].max(initial=7) for curve in curves)
        axes.set(xlabel="Days after the event", xlim=(0, min(1.15 * last, curves[0][-1, 0])), ylim=(0, 1.02))
        axes.yaxis.set_major_formatter("{x:.0%}")
        axes.yaxis.grid(True)
        axes.legend(drawn, names, loc="best")

    return _chart(title, draw)


def stacked(title: str, times: Floats, parts: dict[str, tuple[Floats, str]], axis_label: str) -> Chart:
    """Amounts over time, one on top of another. `parts` holds heights and a colour, by name."""

    def draw(axes: Any) -> None:
        heights, colours = zip(*parts.values(), strict=True)
        bands = axes.stackplot(times, heights, colors=colours)
        top = 1.05 * np.sum(heights, axis=0).max() or 1
        axes.set(xlabel=axis_label, xlim=(times[0], times[-1]), ylim=(0, top))
        _short_amounts(axes.yaxis)
        _legend_above(axes, bands, list(parts))

    return _chart(title, draw, 2.2)


def cloud(title: str, across: Floats, up: Floats, axis_labels: tuple[str, str]) -> Chart:
    """Any number of points, as a picture within the SVG."""

    def draw(axes: Any) -> None:
        style = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.5 if len(up) < 2000 else 0.25}
        axes.plot(across, up, "o", color=palette.BLUES[3], rasterized=True, **style)
        axes.set(xlabel=axis_labels[0], xlim=(0, 1.05 * across.max() or 1))
        axes.set(ylabel=axis_labels[1], ylim=(0, 1.08 * up.max() or 1))
        _short_amounts(axes.yaxis)

    return _chart(title, draw, 2.4)


def field(title: str, across: Floats, up: Floats, values: Floats, labels: tuple[str, str, str]) -> Chart:
    """Cells between the edges `across` and `up`, the lowest values darkest. The last label is theirs."""

    def draw(axes: Any) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        ramp = LinearSegmentedColormap.from_list("field", palette.state_ramp(6)[::-1])
        top = np.nanmax(values, initial=0) or 1
        cells = axes.pcolormesh(across, up, values, cmap=ramp, vmin=0, vmax=top, rasterized=True)
        axes.set(xlabel=labels[0], ylabel=labels[1])
        axes.figure.colorbar(cells, label=labels[2], pad=0.02).outline.set_visible(False)

    return _chart(title, draw, 2.6)
