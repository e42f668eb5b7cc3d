"""The four questions, each answered in a few plain sentences from the stages' own figures."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from netrisk.network import Network
from netrisk.planning.result import Plan
from netrisk.report import wording
from netrisk.report.analyses.bridges import bridge_names
from netrisk.study.narrative.comparison import scenarios_differ
from netrisk.study.pipeline import HazardOutcome, Pipeline
from netrisk.study.results import DamageStage, RecoveryStage

QUESTIONS = (
    "Who is affected?",
    "Which bridges fail, and who is cut off?",
    "What happens to traffic, and how fast does it recover?",
    "Where should the money go?",
)
_NAMED = 3
_FAR_APART = 2


def answers(pipeline: Pipeline, outcome: HazardOutcome, table: pd.DataFrame) -> list[str]:
    """`table` holds this hazard's scenarios."""
    network, rows = pipeline.network, {row.scenario: row for row in table.itertuples()}
    parts = (
        _affected(outcome),
        _failures(network, outcome, rows),
        _traffic(pipeline, outcome),
        _money(network, pipeline, outcome, rows),
    )
    return [" ".join(sentences) for sentences in parts]


def _listed(names: Sequence[str]) -> str:
    mark = "; " if any("," in name for name in names) else ", "
    return names[0] if len(names) == 1 else f"{mark.join(names[:-1])}{mark.strip(', ')} and {names[-1]}"


def _many(count: float, plural: str) -> str:
    """Such as "no people", "1 node" or "48,300 trips"."""
    number = wording.heads(count, count) if count else "no"
    singular = "person" if plural == "people" else plural.removesuffix("s")
    return f"{number} {singular if number in ('1', 'under 1') else plural}"


def _bridges(network: Network, ids: Sequence[str]) -> list[str]:
    """A table of options may name links, which are no bridges of the inventory."""
    names = {}
    if (bridges := network.bridges) is not None:
        full = bridge_names(bridges).str.replace(r"\([^(]*, inferred \w+\)$", "(inferred)", regex=True)
        names = dict(zip(bridges["bridge_id"], full, strict=True))
    return [names.get(each, str(each)) for each in ids[:_NAMED]]


def _affected(outcome: HazardOutcome) -> list[str]:
    impact, reach, hazard = outcome.impact, outcome.impact.reach, outcome.event.hazard.name
    if not impact.hits_nodes:
        return [f"Nobody: {hazard} hits no part of the network."]
    hit = f"the roads of {_many(reach.hit, reach.who)}" if reach.hit else "roads where nobody lives"
    others = wording.heads(reach.others, reach.others) + (" more" if reach.hit else f" {reach.who}")
    others = f", and {others} rely on the same parts of the network" if reach.others else ""
    sentences = [f"{hazard} hits {hit}{others}."]
    if impact.affected[1]:
        affected, effect = wording.heads(*impact.affected).replace("–", " to "), impact.network_effect
        share = f", {wording.percent(effect)} of them only through the network" if effect else ""
        sentences.append(f"Allowing for how hard it hits, an estimated {affected} are affected{share}.")
        if impact.worst_off:
            sentences.append(f"The largest numbers are in {_listed(impact.worst_off)}.")
    return sentences


def _failures(network: Network, outcome: HazardOutcome, rows: dict[str, Any]) -> list[str]:
    impact, today, future = outcome.impact, rows["today"], rows.get("future")
    who, sentences = impact.reach.who, []
    if outcome.obstacle:
        if impact.cut_off is not None and impact.hit_links:
            sentences.append(f"If every road that it hits closes, it cuts off {_many(impact.cut_off, who)}.")
        sentences.append(f"Bridge damage is not assessed: {outcome.obstacle}.")
    else:
        stage, harm = outcome.damage["today"], ""
        if network.bridges is not None:
            harm = (
                f"damage {wording.expected(today.bridges_damaged)} of "
                f"{wording.count(stage.assessed, 'bridge')}, destroy "
                f"{wording.expected(today.bridges_collapsed)} and "
            )
        sentences.append(
            f"Today it is expected to {harm}cut off {_many(today.isolated, who)}, for a loss of "
            f"{wording.money(today.loss)} {today.currency}."
        )
        if stage.output.notes.coded("uncalibrated_curves") and today.bridges_damaged:
            sentences.append("The harm to bridges rests on uncalibrated curves: do not budget on it.")
        if unknown := stage.not_assessed:
            sentences.append(
                f"The hazard has no value at {unknown:,} more of the bridges, so they may not be safe."
            )
        if future and scenarios_differ(outcome):
            sentences.append(
                f"In {future.year}, with no maintenance, it would cut off {_many(future.isolated, who)} "
                f"and cost {wording.money(future.loss)}."
            )
        if stage.at_risk:
            sentences.append(f"Most at risk: {_listed(_bridges(network, stage.at_risk))}.")
    if future and not scenarios_differ(outcome):
        sentences.append(
            f"With no maintenance, the bridges in poor condition go from "
            f"{wording.expected(today.poor_bridges)} to {wording.expected(future.poor_bridges)} by "
            f"{future.year}."
        )
    return sentences


def _traffic(pipeline: Pipeline, outcome: HazardOutcome) -> list[str]:
    recovery, is_assumed = outcome.recovery.get("today"), pipeline.demand and pipeline.demand.is_assumed
    sentences = _recovery(recovery, outcome.damage["today"]) if recovery else []
    # Assumed trips are made to fit the roads, so they say nothing of everyday congestion.
    ordinary = None if is_assumed else pipeline.traffic
    for when, stage in (("With those roads closed", outcome.closures), ("On an ordinary day", ordinary)):
        if stage:
            finding = stage.output.findings[0]
            sentences.append(f"{when}, {finding[0].lower()}{finding[1:]}")
    if not recovery:
        reason = "it needs the damage to bridges" if outcome.obstacle else "the study sets recovery = false"
        off = "" if pipeline.traffic else "Traffic is not assessed: the study sets traffic = false. "
        sentences.append(f"{off}Recovery is not assessed: {reason}.")
    if is_assumed:
        sentences.append("The trips are assumed, and kept within what the roads can carry.")
    return sentences


def _recovery(recovery: RecoveryStage, damage: DamageStage) -> list[str]:
    days, left = recovery.days_to_90, wording.percent(recovery.robustness)
    if days == 0:
        left, back = f"{math.floor(100 * recovery.robustness + 1e-9)}%", ""
    elif math.isinf(days):
        back = f", and are still under 90% after {recovery.horizon_days:,.0f} days"
    else:
        back = f", and take {wording.count(max(round(days), 1), 'day')} to get back to 90%"
    lost = f", and {_many(recovery.lost_trips, 'trips')} cannot be made" if recovery.lost_trips >= 1 else ""
    simulated = max(recovery.user_cost, 0)
    sentences = [
        f"On average, just after the event the roads give {left} of their usual service{back}.",
        f"Road users lose {wording.money(simulated)} {damage.currency}{lost}.",
    ]
    counted = damage.mean("time_cost") + damage.mean("running_cost")
    if max(simulated, counted) > _FAR_APART * min(simulated, counted):
        sentences.append(
            f"The loss above puts their delay at {wording.money(counted)}, as it goes by each bridge's own "
            "traffic and detour and not by these trips."
        )
    return sentences


def _money(network: Network, pipeline: Pipeline, outcome: HazardOutcome, rows: dict[str, Any]) -> list[str]:
    if pipeline.plan is None:
        needs = "a budget" if pipeline.forecasts else "bridges and a budget"
        return [f"No plan is made. Add {needs} to the study, and this says which bridges to spend on."]
    plan, works, hazards = pipeline.plan.plan, pipeline.plan.plan.actions, pipeline.plan.against
    budget, cost = (
        f"{wording.money(each)} {plan.currency}".strip() for each in (plan.budget or 0, plan.cost)
    )
    if works.empty:
        return [f"No work that helps fits the budget of {budget}."]
    gains = (
        works.groupby("bridge_id", sort=False)["benefit"].sum().sort_values(ascending=False, kind="stable")
    )
    doing = "maintaining" if plan.kind == "maintenance" else "strengthening"
    against = f", against {_listed(hazards)}" if hazards and pipeline.outcomes[1:] else ""
    return [
        f"Spend {cost} on {doing} {wording.count(len(gains), 'bridge')}{against}.",
        *_gain(plan, hazards, outcome, rows),
        f"Most is gained at {_listed(_bridges(network, list(gains.index)))}.",
    ]


def _gain(plan: Plan, against: list[str], outcome: HazardOutcome, rows: dict[str, Any]) -> list[str]:
    if not against:
        return [f"That takes the {plan.measure} from {_figure(plan.baseline)} to {_figure(plan.value)}."]
    if not scenarios_differ(outcome):
        return [f"That does nothing against {outcome.event.hazard.name}."]
    idle, done = rows.get("policy", rows["future"]), rows["plan"]
    first, then = (wording.mean_heads(row.isolated) for row in (idle, done))
    cut_off = "" if first == then else f", and those cut off from {first} to {then}"
    losses = f"from {wording.money(idle.loss)} to {wording.money(done.loss)} {done.currency}"
    sentences = [f"In {done.year} that takes the loss {losses}{cut_off}."]
    if against == [outcome.event.hazard.name] and idle.loss - done.loss < plan.cost:
        sentences.append("It saves less than it costs, even if the event happens.")
    return sentences


def _figure(value: float) -> str:
    """A small chance reads best as odds."""
    return f"1 in {wording.amount(1 / value)}" if 0 < value < 0.01 else wording.figure(value)
