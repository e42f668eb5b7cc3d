"""Deterioration and maintenance of one bridge as a Petri net, after Ferreira (2018), section 4.3."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

from netrisk._core.checks import check_whole, formerly
from netrisk._core.errors import InputError
from netrisk.bridges.deterioration.model import Deterioration
from netrisk.bridges.forecasting.policy import Action, Policy, amounts, interval, ranked_actions, targets
from netrisk.distributions import Distribution
from netrisk.petri import Net, Place, Transition
from netrisk.petri.expressions import as_expression

Updates: TypeAlias = dict[str, float | Distribution | str]

_VARIABLES = ("cost", "last_work", "due", "sojourn", "slowed", "slow_years", "slow_share")


@formerly(model="deterioration")
def maintenance_net(deterioration: Deterioration, policy: Policy, *, state: int = 0) -> Net:
    """The net of one bridge that has just entered `state`. Its time is in years.

    In the result of `netrisk.petri.simulate`:

    - the bridge is in state 2 where ``markings["state 2"]`` is 1;
    - ``firings["work: patch"]`` counts the uses of the action "patch", and ``firings["inspect"]`` the
      inspections;
    - ``variables["cost"]`` is the discounted cost so far, for a deck of 1 m2.

    The model's own sojourns are used, and not those of its groups.
    """
    if not isinstance(deterioration, Deterioration) or not isinstance(policy, Policy):
        raise InputError("maintenance_net takes a Deterioration, and then a Policy.")
    state = check_whole("state", state, 0, deterioration.states - 1)
    actions = ranked_actions(policy, deterioration.states)
    places = ["new", *map(_state, range(deterioration.states)), "waiting", "inspected"]
    transitions = [
        Transition(
            "start", inputs=["new"], outputs=[_state(state), "waiting"], updates=_enter(deterioration, state)
        ),
        *(
            # A change of state comes before an inspection or work at the same moment.
            Transition(
                _leave(at),
                inputs=[_state(at)],
                outputs=[_state(at + 1)],
                delay="due - time",
                priority=1,
                updates=_enter(deterioration, at + 1),
            )
            for at in range(deterioration.states - 1)
        ),
        Transition(
            "inspect",
            inputs=["waiting"],
            outputs=["inspected"],
            delay=interval(policy),
            updates=_pay(policy.inspection_cost, policy),
        ),
        Transition("do nothing", inputs=["inspected"], outputs=["waiting"]),
    ]
    for rank, action in enumerate(actions):
        places += [f"{stage}: {action.name}" for stage in ("planned", "done", "used")]
        transitions += [
            *_choices(action, priority=len(actions) - rank),
            _work(action, policy),
            *_outcomes(action, deterioration, policy),
        ]
    return Net(
        [Place(name, tokens=int(name == "new")) for name in places],
        transitions,
        variables=dict.fromkeys(_VARIABLES, 0.0),
        name=policy.name.strip() or "maintenance",
        notes=deterioration.notes.merged(policy.notes),
    )


def _state(state: int) -> str:
    return f"state {state}"


def _leave(state: int) -> str:
    return f"leave state {state}"


def _pay(cost: float, policy: Policy) -> Updates:
    return {"cost": f"cost + {as_expression(cost)} / {as_expression(1 + policy.discount_rate)} ** ceil(time)"}


def _slowed(sojourn: Distribution | str, pause: Distribution | float) -> Updates:
    """Set when the state ends: stretch a sojourn by as much of the slowing as it uses up, and add a pause."""
    return {
        "sojourn": sojourn,
        "slowed": "min(sojourn, slow_years)",
        "due": f"time + (sojourn + slow_share * slowed + {as_expression(pause)})",
        "slow_years": "slow_years - slowed",
    }


def _enter(model: Deterioration, state: int) -> Updates:
    return _slowed(model.sojourns[state], 0) if state < len(model.sojourns) else {}


def _choices(action: Action, priority: int) -> Iterator[Transition]:
    gap = action.min_gap_years
    for state in sorted(set(action.states)):
        yield Transition(
            f"choose in {state}: {action.name}",
            inputs=["inspected"],
            outputs=[f"planned: {action.name}"],
            reads=[_state(state)],
            inhibitors={f"used: {action.name}": action.max_uses} if action.max_uses else {},
            guard=f"time - last_work >= {as_expression(gap)}" if gap else None,
            priority=priority,
        )


def _work(action: Action, policy: Policy) -> Transition:
    _, slow_years, slow_share, delay = amounts(action)
    updates = _pay(action.cost, policy) | {"last_work": "time"}
    if targets(action):
        updates["slow_years"] = 0.0
    if slow_years.mean > 0:
        updates |= {"slow_years": slow_years, "slow_share": slow_share}
    return Transition(
        f"work: {action.name}",
        inputs=[f"planned: {action.name}"],
        outputs=[f"done: {action.name}", f"used: {action.name}"],
        delay=delay,
        updates=updates,
        resets={f"used: {name}": 0 for name in action.resets},
    )


def _outcomes(action: Action, model: Deterioration, policy: Policy) -> Iterator[Transition]:
    """A transition for each state that the work can find, and each that it can leave."""
    pause, slow_years, _, delay = amounts(action)
    found = range(min(action.states), model.states) if delay.mean > 0 else sorted(set(action.states))
    for before in found:
        shares: dict[int, float] = defaultdict(float)
        for target, share in (targets(action) or {before: 1.0}).items():
            if share > 0:
                shares[min(before, target)] += share
        for after, share in shares.items():
            lasts_for_ever = after == model.states - 1
            if lasts_for_ever:
                updates: Updates = {}
            elif after != before or policy.clock == "redraw":
                updates = _slowed(model.sojourns[after], pause)
            elif slow_years.mean > 0:
                updates = _slowed("max(due - time, 0)", pause)
            else:
                updates = {"due": f"max(due, time) + {as_expression(pause)}"}
            yield Transition(
                f"from {before} to {after}: {action.name}",
                inputs=[f"done: {action.name}", _state(before)],
                outputs=["waiting", _state(after)],
                weight=share,
                updates=updates,
                restarts=[] if lasts_for_ever else [_leave(after)],
            )
