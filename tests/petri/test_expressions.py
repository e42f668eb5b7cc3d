import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError, NetriskError
from netrisk.petri import Transition, trace
from tests.petri.cases import net_of


def run(**options):
    once = Transition("t", inputs=["once"], **{"delay": 1.5, **options})
    return trace(net_of({"once": 1, "p": 3, "a b": 7}, once, variables={"x": -2.5, "y": 0}), 9)


def value_of(text):
    return run(updates={"y": text})["y"].item()


def compound(parts):
    forms = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "<", "<=", ">", ">=", "==", "!=")]
    forms += ["(-{})", "(not {})", "abs({})", "ceil({})", "floor({})", "min({}, {}, {})", "max({}, {})"]
    forms += ["({} if {} else {})", "(not ({} and {} or {}))", "({} < p <= {})", "({} / 4)"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts, parts)


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["0", "1", "2.25", "x", "p", "time"]), compound, max_leaves=12))
def test_expressions_agree_with_python(text):
    names = {"x": -2.5, "p": 3, "time": 1.5, "ceil": math.ceil, "floor": math.floor}
    assert value_of(text) == eval(text, names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tokens('a b') + once", 7),
        ("exp(2) + log(p) + 2 ** x", math.exp(2) + math.log(3) + 2**-2.5),
        ("1 / y if y else 4", 4),
        ("y != 0 and 1 / y > 1", 0),
        ("1 + (" * 90 + "1" + ")" * 90, 91),
    ],
)
def test_values(text, expected):
    assert value_of(text) == pytest.approx(expected)


def test_updates_are_assigned_in_order():
    assert run(updates={"y": "x * 2", "x": "y + 1"})[["x", "y"]].iloc[0].tolist() == [-4, -5]


@pytest.mark.parametrize(
    "text",
    [
        "", "1 +", "z", "x.real", "open('f')", "[1]", "'a'", "x % 2", "x in p", "lambda: 1", "min(1)",
        "9" * 400, "1\0", "-" * 500 + "1", "1+" * 2000 + "1", "uniform(0, x)", "uniform(2, 1)", "uniform(1)",
        "0 < uniform(0, 1) < 1", "tokens('x')", "1e999",
    ],
    ids=lambda text: repr(text[:20]),
)  # fmt: skip
def test_what_is_not_an_expression_is_refused(text):
    with pytest.raises(InputError, match="Transition 't'"):
        value_of(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"guard": "1 / y > 0"}, "guard"),
        ({"delay": "x"}, "delay is negative"),
        ({"updates": {"y": "min(log(x), 1)"}}, "update"),
        ({"updates": {"y": "x ** 0.5"}}, "update"),
    ],
)
def test_failed_arithmetic_names_its_place(options, message):
    with pytest.raises(NetriskError, match=f"'t'.*{message}"):
        run(**options)
