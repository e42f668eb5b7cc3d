"""The scenarios side by side: as a table of numbers, and as the report shows it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from netrisk.report import palette, wording
from netrisk.report.model import Chart, Listing
from netrisk.report.web import charts
from netrisk.study.pipeline import BridgeScenario, HazardOutcome, Pipeline

_LOSSES = ("bridges_damaged", "bridges_collapsed", "loss")
COLUMNS = (
    *("hazard", "annual_rate", "scenario", "year", "poor_bridges", *_LOSSES, "loss_standard_error"),
    *("annual_loss", "isolated", "isolated_standard_error", "robustness", "days_to_90", "user_cost"),
    *("user_cost_standard_error", "currency", "policy_spending", "policy_currency", "plan_spending"),
)


def heading(scenario: BridgeScenario) -> str:
    return f"Today, {scenario.year}" if scenario.name == "today" else f"{scenario.year}, {scenario.label}"


def scenario_table(pipeline: Pipeline) -> pd.DataFrame:
    rows = [
        {"hazard": each.event.hazard.name, "annual_rate": each.event.annual_rate}
        | _on_the_bridges(pipeline, scenario)
        | _in_the_event(each, scenario.name)
        for each in pipeline.outcomes
        for scenario in pipeline.scenarios
    ]
    texts = ("hazard", "scenario", "currency", "policy_currency")
    types = {name: "str" if name in texts else "int64" if name == "year" else "float64" for name in COLUMNS}
    table = pd.DataFrame(rows, columns=COLUMNS).astype(types)
    return table.assign(annual_loss=table["annual_rate"] * table["loss"])


def _on_the_bridges(pipeline: Pipeline, scenario: BridgeScenario) -> dict[str, Any]:
    row: dict[str, Any] = {"scenario": scenario.name, "year": scenario.year}
    if scenario.bridges.forecast is not None:
        years = scenario.bridges.forecast.bridge_years
        row["poor_bridges"] = years.loc[years["year"] == scenario.year, "p_poor"].sum()
    if scenario.is_maintained:
        policy = pipeline.forecasts["policy"]
        row |= {"policy_spending": policy.spending, "policy_currency": policy.currency}
    if pipeline.plan and scenario.name == "plan":
        row["plan_spending"] = pipeline.plan.plan.cost
    return row


def _in_the_event(outcome: HazardOutcome, scenario: str) -> dict[str, Any]:
    row: dict[str, Any] = {}
    if damage := outcome.damage.get(scenario):
        row |= {name: damage.mean(name) for name in _LOSSES} | {"currency": damage.currency}
        row |= {"isolated": damage.isolated, "isolated_standard_error": damage.isolated_standard_error}
        row["loss_standard_error"] = damage.losses.loc["loss", "standard_error"]
    if recovery := outcome.recovery.get(scenario):
        row |= {"robustness": recovery.robustness, "days_to_90": recovery.days_to_90}
        row |= {
            "user_cost": recovery.user_cost,
            "user_cost_standard_error": recovery.user_cost_standard_error,
        }
    return row


def comparison(pipeline: Pipeline, outcome: HazardOutcome, table: pd.DataFrame) -> Listing:
    """`table` holds the rows of this hazard."""
    title = "Today and in the years ahead"
    if len(pipeline.scenarios) == 1:
        return Listing(title, [], [], note="The network has no bridges, so nothing in it ages or gets work.")
    currency, policy_currency = (
        next(iter(table[name].dropna()), "") for name in ("currency", "policy_currency")
    )
    plan_currency = pipeline.plan.plan.currency if pipeline.plan else ""
    who = outcome.impact.reach.who.capitalize()
    lines: list[tuple[str, str, Callable[[float], str]]] = [
        ("poor_bridges", "Bridges in poor condition", _bridges),
        ("bridges_damaged", "Bridges damaged", _bridges),
        ("bridges_collapsed", "Bridges destroyed", _bridges),
        ("isolated", f"{who} cut off", lambda number: wording.amount(round(number, 1))),
        ("loss", f"Loss if it happens, {currency}", wording.money),
        ("annual_loss", f"Loss a year, {currency}", wording.money),
        ("robustness", "Mean service just after", wording.percent),
        (
            "days_to_90",
            "Days until that is 90%",
            lambda days: "beyond the horizon" if np.isinf(days) else f"{days:,.0f}",
        ),
        ("policy_spending", f"Spent on the policy, {policy_currency}", wording.money),
        ("plan_spending", f"Spent on the plan, {plan_currency}", wording.money),
    ]
    rows = [
        [label.strip(", "), *("–" if np.isnan(value) else worded(value) for value in table[name])]
        for name, label, worded in lines
        if table[name].notna().any()
    ]
    return Listing(title, ["", *map(heading, pipeline.scenarios)], rows, note=_note(outcome, table))


def _bridges(mean: float) -> str:
    return f"{mean:,.1f}" if mean < 100 else f"{mean:,.0f}"


def _note(outcome: HazardOutcome, table: pd.DataFrame) -> str:
    if outcome.obstacle:
        return "The figures are means of simulated lives of the bridges."
    note = "The figures are means, given that the event happens. People and traffic stay as they are today."
    errors = [
        (table[f"{name}_standard_error"] / table[name]).fillna(0).max() for name in ("loss", "isolated")
    ]
    note += f" Standard errors are up to {errors[0]:.0%} of the loss and {errors[1]:.0%} of those cut off."
    if recovery := outcome.recovery.get("today"):
        events = wording.count(len(recovery.draws), "simulated event")
        note += f" Recovery follows the same {events} in each."
    if not scenarios_differ(outcome):
        note += " In this model, condition and retrofits change only how bridges stand up to shaking."
    return note


def scenarios_differ(outcome: HazardOutcome) -> bool:
    return len(set(outcome.damage.values())) > 1


def comparison_charts(pipeline: Pipeline, outcome: HazardOutcome, table: pd.DataFrame) -> list[Chart]:
    if not scenarios_differ(outcome):
        return []
    names = list(map(heading, pipeline.scenarios))
    colours = [palette.SCENARIOS[scenario.name] for scenario in pipeline.scenarios]
    who = outcome.impact.reach.who.capitalize()
    drawn = [
        charts.bars(title, names, table[column].to_numpy(), colours)
        for column, title in (
            ("loss", f"Loss if it happens, {table['currency'].iloc[0]}"),
            ("isolated", f"{who} cut off"),
        )
    ]
    if outcome.recovery:
        curves = [stage.curve.to_numpy() for stage in outcome.recovery.values()]
        drawn.append(charts.recoveries("Share of the roads' service", curves, names, colours))
    return drawn
