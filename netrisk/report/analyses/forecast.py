"""The report on a forecast of condition and cost."""

import math
from functools import partial

import numpy as np
import pandas as pd

from netrisk._core.keywords import attributes
from netrisk.bridges import Forecast
from netrisk.bridges.inventory.records import MATCH_COLUMNS
from netrisk.bridges.maintenance_net import maintenance_net
from netrisk.petri import draw_net, write_pnml
from netrisk.report import palette, wording
from netrisk.report.analyses.bridges import backdrop, bridge_names
from netrisk.report.model import Chart, Colouring, Files, Listing, Markers, Page, Report, View
from netrisk.report.parts import RANKED_ROWS, ROAD_COLOURING, legend_of
from netrisk.report.web import charts

MAX_MARKS = 3_000_000


def forecast_report(result: Forecast) -> Report:
    last = result.years.iloc[-1]
    findings = [f"{_title(result, len(result.years) - 1)}. Poor means state {result.poor_state} or worse."]
    if last["cost"]:
        findings.append(
            f"The discounted cost is {_money(result, last['cost'])} (standard error "
            f"{wording.amount(last['cost_standard_error'])}); 95% of runs stay under "
            f"{wording.money(last['cost_p95'])}."
        )
    if len(result.actions):
        uses = ", ".join(f"{row.action} {row.uses:.2f}" for row in result.actions.itertuples())
        findings.append(f"Uses per bridge: {uses}.")
    tables = attributes(result, "bridges", "years", "bridge_years", "actions")
    if result.front is not None:
        tables["front"] = result.front
        findings.append(front_finding(result.front, "both condition and cost"))
    summary = {
        "bridges": len(result.bridges),
        "policy": result.policy.name,
        "currency": result.policy.currency,
        "poor_state": result.poor_state,
        "final_year": result.years.tail(1).to_dict("records")[0],
        "actions": result.actions.to_dict("records"),
    }
    own_columns = [*result.inventory.bridges.columns, *MATCH_COLUMNS]
    drawn, net = _charts(result), maintenance_net(result.model, result.policy)
    files: Files = {f"{name}.svg": chart.svg for name, chart in drawn.items()}
    by_state = Colouring("round(final_mean_state)", _state_colours(result))
    return Report(
        "forecast",
        result.network,
        result.notes,
        findings,
        summary,
        tables | {"rejected_bridges": result.inventory.rejected},
        page=lambda _: _page(result, list(drawn.values())),
        colourings={"bridges": by_state, "links": ROAD_COLOURING},
        backdrop=backdrop(result.bridges) if result.network is None else None,
        files=files | {"net.pnml": partial(write_pnml, net), "net.svg": draw_net(net)},
        result_columns={"bridges": list(result.bridges.columns.difference(own_columns))},
    )


def front_finding(front: pd.DataFrame, objectives: str) -> str:
    efficient = ", ".join(f"{years:g}" for years in front.loc[front["on_front"], "interval_years"])
    return f"Inspection intervals that no other beats on {objectives}: {efficient} years."


def front_chart(front: pd.DataFrame, column: str, axis_label: str) -> Chart:
    return charts.front(
        f"Years between inspections: condition against {column.replace('_', ' ')}",
        front[["mean_state", column]].to_numpy(),
        [f"{years:g}" for years in front["interval_years"]],
        front["on_front"].to_numpy(),
        ("Mean state (0 is best)", axis_label),
    )


def _state_colours(result: Forecast) -> dict[str, str]:
    return {str(state): colour for state, colour in enumerate(palette.state_ramp(result.model.states))}


def _money(result: Forecast, amount: float) -> str:
    return f"{wording.money(amount)} {result.policy.currency}".strip()


def _title(result: Forecast, at: int) -> str:
    poor, first = result.years["poor_bridges"], result.years["year"].iloc[0]
    policy = f"Under policy {result.policy.name}" if result.policy.actions else "With no added maintenance"
    year, count = first + at, len(result.bridges)
    if count == 1:
        return f"{policy}, the bridge has a {wording.percent(poor.iloc[at])} chance of being poor in {year}"
    since = f", against {wording.expected(poor.iloc[0])} in {first}" if at else ""
    return (
        f"{policy}, {wording.expected(poor.iloc[at])} of {count:,} bridges are expected to be poor in "
        f"{year}{since}"
    )


def _charts(result: Forecast) -> dict[str, Chart]:
    years = result.years
    shares = years[[f"p_state_{state}" for state in range(result.model.states)]].to_numpy()
    drawn = {"profile": charts.shares("Share of bridges in each state", years["year"].to_numpy(), shares, "")}
    unit = f", {result.policy.currency}" if result.policy.currency else ""
    if years["cost"].any():
        lines = {"Mean": years["cost"].to_numpy(), "95th percentile": years["cost_p95"].to_numpy()}
        drawn["cost"] = charts.lines(f"Discounted cost so far{unit}", years["year"].to_numpy(), lines)
    if result.front is not None:
        drawn["front"] = front_chart(result.front, "cost", f"Discounted cost{unit}")
    return drawn


def _page(result: Forecast, drawn: list[Chart]) -> Page:
    is_placed = result.bridges.geometry.notna().to_numpy()
    placed, moments = result.bridges[is_placed], len(result.years)
    names, points = bridge_names(placed).to_numpy(), placed.geometry.to_numpy()
    p_poor, mean_state = (
        result.bridge_years[column].to_numpy().reshape(-1, moments)[is_placed]
        for column in ("p_poor", "mean_state")
    )
    traffic = placed["daily_traffic"].fillna(0).to_numpy()
    every = math.ceil(len(placed) * moments / MAX_MARKS)
    # A marker's kind is its mean state in tenths together with its chance of being poor in percent.
    percents = np.round(100 * p_poor).astype(np.int64)
    codes, marks = np.unique(101 * np.round(10 * mean_state).astype(np.int64) + percents, return_inverse=True)
    colours = _state_colours(result)
    worse = [f"{state}" + " (poor)" * (state >= result.poor_state) for state in range(1, len(colours))]
    legend = legend_of(["0 (best)", *worse], colours.values(), "disc")
    views = []
    for at in sorted({*range(0, moments, every), moments - 1}):
        year, percent = result.years.iloc[at], percents[:, at]
        top = np.lexsort((-traffic, -mean_state[:, at].round(1)))[:RANKED_ROWS]
        rows = [[names[row], f"{mean_state[row, at]:.1f}", f"{percent[row]}%"] for row in top]
        headings = ["Bridge", "Mean state", "Chance poor"]
        ranking = Listing("Worst expected state, then busiest", headings, rows, points[top])
        label, title, figures = f"{year['year']:.0f}", _title(result, at), _figures(result, year)
        views.append(View(label, title, figures, "Mean state", legend, ranking, marks=marks[:, at]))
    kinds = [
        (colours[str((tenths + 5) // 10)], f"Mean state {tenths / 10:.1f}; {chance}% chance of being poor")
        for tenths, chance in (divmod(code, 101) for code in codes)
    ]
    return Page(
        "Bridge condition forecast",
        f"Each bridge's life was simulated {result.notes.parameters['samples']:,} times, from its own state "
        f"and age. State 0 is the best, and poor means state {result.poor_state} or worse.",
        views,
        switch="Year",
        slider=True,
        selected=len(views) - 1,
        charts=drawn,
        markers=Markers(points, names.tolist(), kinds),
    )


def _figures(result: Forecast, year: pd.Series) -> list[tuple[str, str]]:
    figures = [
        (wording.percent(year["poor_bridges"] / len(result.bridges)), "of the bridges are poor"),
        (f"{year['mean_state']:.2f}", f"mean state, from 0 to {result.model.states - 1}"),
    ]
    if result.years["cost"].any():
        figures.append((_money(result, year["cost"]), "discounted cost so far"))
        figures.append((_money(result, year["spending"]), "spent in this year"))
    return figures
