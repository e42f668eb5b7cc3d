"""The four questions, each answered in a few plain sentences from the stages' own figures."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from netrisk.network import Network
from netrisk.report import wording
from netrisk.report.bridges_report import bridge_names
from netrisk.study.comparison import scenarios_differ
from netrisk.study.course import Course, Outcome

QUESTIONS = (
    "Who is affected?",
    "Which bridges fail, and who is cut off?",
    "What happens to traffic, and how fast does it recover?",
    "Where should the money go?",
)
_NAMED = 3


def answers(network: Network, course: Course, outcome: Outcome, table: pd.DataFrame) -> list[str]:
    """`table` holds this hazard's scenarios."""
    rows = {row.scenario: row for row in table.itertuples()}
    parts = (
        _affected(outcome),
        _failures(network, outcome, rows),
        _traffic(course, outcome),
        _money(network, course, outcome, rows),
    )
    return [" ".join(sentences) for sentences in parts]


def _listed(names: Sequence[str]) -> str:
    mark = "; " if any("," in name for name in names) else ", "
    return names[0] if len(names) == 1 else f"{mark.join(names[:-1])}{mark.strip(', ')} and {names[-1]}"


def _people(count: float) -> str:
    return wording.heads(count, count) if count else "no"


def _bridges(network: Network, ids: pd.Series) -> list[str]:
    """A table of options may name links, which are no bridges of the inventory."""
    names = {}
    if (bridges := network.bridges) is not None:
        full = bridge_names(bridges).str.replace(r"\([^(]*, inferred \w+\)$", "(inferred)", regex=True)
        names = dict(zip(bridges["bridge_id"], full, strict=True))
    return [names.get(each, str(each)) for each in ids.head(_NAMED)]


def _affected(outcome: Outcome) -> list[str]:
    summary = outcome.impact.data["summary"]
    if not summary["nodes_hit"]:
        return [f"Nobody: {summary['hazard']} hits no part of the network."]
    reach, loss = summary["reach"], summary["losses"][0]
    others = f", and {_people(reach['others'])} more rely on the same parts of the network"
    share = f", {wording.percent(loss['network_effect'] or 0)} of them only through the network"
    return [
        f"{summary['hazard']} hits the roads of {_people(reach['hit'])} {reach['who']}"
        f"{others * (reach['others'] > 0)}.",
        "Allowing for how hard it hits, an estimated "
        f"{wording.heads(loss['total_low'], loss['total_high']).replace('–', ' to ')} are affected"
        f"{share * bool(loss['network_effect'])}.",
        *([f"Worst off: {_listed(summary['worst_off'])}."] if summary["worst_off"] else []),
    ]


def _failures(network: Network, outcome: Outcome, rows: dict[str, Any]) -> list[str]:
    impact, today, future = outcome.impact.data["summary"], rows["today"], rows.get("future")
    who, sentences = impact["reach"]["who"], []
    if outcome.obstacle:
        if "access" in impact and impact["links_hit"]:
            cut_off = _people(impact["access"]["cut_off"])
            sentences.append(f"If every road that it hits closes, {cut_off} {who} are cut off.")
        sentences.append(f"Bridge damage is not assessed: {outcome.obstacle}.")
    else:
        stage = outcome.damage["today"]
        bridges = stage.tables.get("bridges")
        harm = ""
        if bridges is not None:
            harm = (
                f"damage {wording.expected(today.bridges_damaged)} of "
                f"{wording.count(int(bridges['assessed'].sum()), 'bridge')}, destroy "
                f"{wording.expected(today.bridges_collapsed)} and "
            )
        sentences.append(
            f"Today it is expected to {harm}cut off {_people(today.isolated)} {who}, for a loss of "
            f"{wording.money(today.loss)} {today.currency}."
        )
        if unknown := stage.data["summary"]["bridges_not_assessed"]:
            sentences.append(
                f"The hazard has no value at {unknown:,} more of the bridges, so they may not be safe."
            )
        if future and scenarios_differ(outcome):
            sentences.append(
                f"In {future.year}, with no maintenance, it would cut off {_people(future.isolated)} {who} "
                f"and cost {wording.money(future.loss)}."
            )
        if bridges is not None:
            worst = bridges[bridges["p_extensive"] >= 0.01].nlargest(_NAMED, ["p_complete", "p_extensive"])
            if len(worst):
                sentences.append(f"Most at risk: {_listed(_bridges(network, worst['bridge_id']))}.")
    if future and not scenarios_differ(outcome):
        sentences.append(
            f"With no maintenance, the bridges in poor condition go from "
            f"{wording.expected(today.poor_bridges)} to {wording.expected(future.poor_bridges)} by "
            f"{future.year}."
        )
    return sentences


def _traffic(course: Course, outcome: Outcome) -> list[str]:
    sentences = []
    if recovery := outcome.recovery.get("today"):
        summary = recovery.data["summary"]
        days, left = summary["days_to_90"], f"{math.floor(100 * summary['robustness'] + 1e-9)}%"
        if days == 0:
            back = ""
        elif math.isinf(days):
            back = f", and are still under 90% after {summary['horizon_days']:,.0f} days"
        else:
            back = f", and take {wording.count(max(round(days), 1), 'day')} to get back to 90%"
        left = wording.percent(summary["robustness"]) if back else left
        sentences += [
            f"Just after the event the roads give {left} of their usual service{back}.",
            f"In all, {_people(summary['lost_trips'])} trips cannot be made, and road users lose "
            f"{wording.money(max(summary['user_cost'], 0))} {summary['currency']}.",
        ]
    for when, stage in (
        ("With those roads closed", outcome.closures),
        ("On an ordinary day", course.traffic),
    ):
        if stage:
            finding = stage.data["findings"][0]
            sentences.append(f"{when}, {finding[0].lower()}{finding[1:]}")
    if not recovery:
        reason = "it needs the damage to bridges" if outcome.obstacle else "the study sets recovery = false"
        off = "" if course.traffic else "Traffic is not assessed: the study sets traffic = false. "
        sentences.append(f"{off}Recovery is not assessed: {reason}.")
    if course.demand and course.demand.data["assumed"]:
        sentences.append("The trips are assumed, not counted.")
    return sentences


def _money(network: Network, course: Course, outcome: Outcome, rows: dict[str, Any]) -> list[str]:
    if course.plan is None:
        needs = "a budget" if course.forecasts else "bridges and a budget"
        return [f"No plan is made. Add {needs} to the study, and this says which bridges to spend on."]
    summary, works = course.plan.data["summary"], course.plan.tables["plan"]
    budget, cost = (
        f"{wording.money(summary[name])} {summary['currency']}".strip() for name in ("budget", "cost")
    )
    if works.empty:
        return [f"No work that helps fits the budget of {budget}."]
    is_retrofit = "final_conditions" not in course.plan.tables
    by_bridge = (
        works.groupby("bridge_id", sort=False)["benefit"].sum().sort_values(ascending=False, kind="stable")
    )
    doing = "strengthening" if is_retrofit else "maintaining"
    sentences = [f"Spend {cost} on {doing} {wording.count(len(by_bridge), 'bridge')}."]
    before, after = rows.get("policy", rows.get("future")), rows.get("plan")
    if is_retrofit and before and after and scenarios_differ(outcome):
        sentences.append(
            f"In {after.year} that takes the loss from {wording.money(before.loss)} to "
            f"{wording.money(after.loss)} {after.currency}, and those cut off from "
            f"{wording.heads(before.isolated, before.isolated)} to "
            f"{wording.heads(after.isolated, after.isolated)}."
        )
    else:
        sentences.append(
            f"That takes the {summary['measure']} from {wording.figure(summary['baseline'])} to "
            f"{wording.figure(summary['value'])}."
        )
    return [*sentences, f"Most is gained at {_listed(_bridges(network, by_bridge.index.to_series()))}."]
