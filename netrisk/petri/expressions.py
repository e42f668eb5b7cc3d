"""Guards, updates and delays written as text, and the stack machine that runs them. Nothing is `eval`ed."""

import ast
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.jit import kernel
from netrisk._core.rng import next_uniform
from netrisk.distributions import PARAMETER_NAMES, Distribution, draw, packed

MAX_CHARACTERS = 2000
MAX_DEPTH = 100
# Each level of nesting keeps at most one value waiting.
STACK_SIZE = MAX_DEPTH + 2


class Op(IntEnum):
    """Grouped by how many values each takes from the stack; the kernel relies on the order."""

    NUMBER = auto()
    VARIABLE = auto()
    TOKENS = auto()
    TIME = auto()
    DRAW = auto()

    STORE = auto()
    SKIP = auto()
    SKIP_UNLESS = auto()

    NOT = auto()
    ABS = auto()
    CEIL = auto()
    FLOOR = auto()
    EXP = auto()
    LOG = auto()

    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    LESS = auto()
    AT_MOST = auto()
    GREATER = auto()
    AT_LEAST = auto()
    EQUAL = auto()
    UNEQUAL = auto()


class Step(NamedTuple):
    """An operation with its operand: a number, an index, a distance, or a `packed` distribution."""

    op: Op
    operand: float = 0.0
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0


@dataclass(frozen=True)
class Scope:
    """The number of each name that an expression may use."""

    places: Mapping[str, int]
    variables: Mapping[str, int]


_OPERATORS: dict[type[ast.AST], Op] = {
    ast.Add: Op.ADD, ast.Sub: Op.SUBTRACT, ast.Mult: Op.MULTIPLY, ast.Div: Op.DIVIDE, ast.Pow: Op.POWER,
    ast.Lt: Op.LESS, ast.LtE: Op.AT_MOST, ast.Gt: Op.GREATER, ast.GtE: Op.AT_LEAST,
    ast.Eq: Op.EQUAL, ast.NotEq: Op.UNEQUAL,
}  # fmt: skip
_OF_ONE = {"abs": Op.ABS, "ceil": Op.CEIL, "floor": Op.FLOOR, "exp": Op.EXP, "log": Op.LOG}
_OF_MANY = {"min": Op.MIN, "max": Op.MAX}


def as_expression(value: str | float | Distribution) -> str:
    """A number or a distribution as the text of an expression, without loss."""
    if isinstance(value, Distribution):
        numbers = ", ".join(map(repr, value.parameters))
        return numbers if value.family == "fixed" else f"{value.family}({numbers})"
    return value if isinstance(value, str) else repr(float(value))


def compile_expression(value: str | float | Distribution, scope: Scope) -> list[Step]:
    """Steps that leave the value on the stack."""
    if isinstance(value, Distribution):
        return [Step(Op.DRAW, *packed(value))]
    text = as_expression(value).strip()
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"An expression may have {MAX_CHARACTERS:,} characters. Split it over variables.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{text!r} is not an expression. Write it as in Python.") from error
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise InputError(f"An expression may nest {MAX_DEPTH} deep. Split it over variables.")
    return _steps(tree, scope)


def _steps(node: ast.expr, scope: Scope) -> list[Step]:
    match node:
        case ast.Constant(value=int() | float()):
            return [Step(Op.NUMBER, _constant(node))]
        case ast.Name(id="time"):
            return [Step(Op.TIME)]
        case ast.Name(id=name) if name in scope.variables:
            return [Step(Op.VARIABLE, scope.variables[name])]
        case ast.Name(id=name) | ast.Call(ast.Name("tokens"), [ast.Constant(str(name))], []):
            if name not in scope.places:
                raise InputError(f"{name!r} is neither a place nor a variable of the net.")
            return [Step(Op.TOKENS, scope.places[name])]
        case ast.UnaryOp(ast.Not(), operand):
            return [*_steps(operand, scope), Step(Op.NOT)]
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            op = Op.SUBTRACT if isinstance(sign, ast.USub) else Op.ADD
            return [Step(Op.NUMBER), *_steps(operand, scope), Step(op)]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return [*_steps(left, scope), *_steps(right, scope), Step(_OPERATORS[type(operator)])]
        case ast.Compare(left, operators, rest) if all(type(each) in _OPERATORS for each in operators):
            return _every(list(_comparisons([left, *rest], operators, scope)))
        case ast.BoolOp(ast.And(), values):
            return _every([_steps(value, scope) for value in values])
        case ast.BoolOp(ast.Or(), values):
            return [*_every([[*_steps(value, scope), Step(Op.NOT)] for value in values]), Step(Op.NOT)]
        case ast.IfExp(test, body, otherwise):
            return _branch(_steps(test, scope), _steps(body, scope), _steps(otherwise, scope))
        case ast.Call(ast.Name(name), [argument], []) if name in _OF_ONE:
            return [*_steps(argument, scope), Step(_OF_ONE[name])]
        case ast.Call(ast.Name(name), [first, *rest], []) if name in _OF_MANY and rest:
            others = (step for other in rest for step in (*_steps(other, scope), Step(_OF_MANY[name])))
            return [*_steps(first, scope), *others]
        case ast.Call(ast.Name(name)) if name in PARAMETER_NAMES:
            return compile_expression(_distribution(name, node), scope)
    raise InputError(
        f"{ast.unparse(node)!r} is not allowed. Use arithmetic, comparisons, and, or, not, if-else, "
        f"{', '.join([*_OF_MANY, *_OF_ONE])}, tokens and the distributions."
    )


def _comparisons(terms: list[ast.expr], operators: list[ast.cmpop], scope: Scope) -> Iterator[list[Step]]:
    sides = [_steps(term, scope) for term in terms]
    # A middle term is worked out twice, which would draw twice, and double the steps at each nesting.
    if any(step.op in (Op.DRAW, Op.SKIP) for side in sides[1:-1] for step in side):
        raise InputError("The middle of a chain of comparisons cannot draw or branch. Use a variable.")
    for at, operator in enumerate(operators):
        yield [*sides[at], *sides[at + 1], Step(_OPERATORS[type(operator)])]


def _branch(test: list[Step], body: list[Step], otherwise: list[Step]) -> list[Step]:
    return [*test, Step(Op.SKIP_UNLESS, len(body) + 1), *body, Step(Op.SKIP, len(otherwise)), *otherwise]


def _every(tests: list[list[Step]]) -> list[Step]:
    """1 if all hold, else 0, stopping at the first that does not."""
    steps = [Step(Op.NUMBER, 1)]
    for test in reversed(tests):
        steps = _branch(test, steps, [Step(Op.NUMBER, 0)])
    return steps


def _constant(node: ast.expr) -> float:
    match node:
        case ast.UnaryOp(ast.USub(), operand):
            return -_constant(operand)
        case ast.Constant(value=int(number) | float(number)):
            return check_number("A constant", float(number) if number < 1e308 else math.inf)
    raise InputError(
        f"A distribution takes plain numbers, not {ast.unparse(node)!r}. Scale its draw instead."
    )


def _distribution(family: str, call: ast.Call) -> Distribution:
    names = PARAMETER_NAMES[family]
    given = dict(zip(names, call.args, strict=False)) | {str(key.arg): key.value for key in call.keywords}
    if len(call.args) + len(call.keywords) != len(names) or set(given) != set(names):
        raise InputError(f"A {family} distribution takes {', '.join(names)}.")
    return Distribution(family, tuple(_constant(given[name]) for name in names))


@kernel
def evaluate(
    steps: Floats,
    start: int,
    stop: int,
    marking: Ints,
    variables: Floats,
    time: float,
    stream: np.uint64,
    stack: Floats,
) -> tuple[np.uint64, float]:
    """Run some steps. Return the next stream and the last value, which is NaN if the arithmetic failed."""
    top, at, value = -1, start, 0.0
    while at < stop:
        op, operand = int(steps[at, 0]), steps[at, 1]
        if op <= Op.DRAW.value:
            top += 1
            stack[top] = value
            if op == Op.NUMBER.value:
                value = operand
            elif op == Op.VARIABLE.value:
                value = variables[int(operand)]
            elif op == Op.TOKENS.value:
                value = float(marking[int(operand)])
            elif op == Op.TIME.value:
                value = time
            else:
                stream, share = next_uniform(stream)
                value = draw(operand, steps[at, 2], steps[at, 3], steps[at, 4], share)
        elif op == Op.SKIP.value:
            at += int(operand)
        elif op <= Op.SKIP_UNLESS.value:
            if op == Op.STORE.value:
                variables[int(operand)] = value
            elif value == 0:
                at += int(operand)
            value = stack[top]
            top -= 1
        elif op < Op.ADD.value:
            value = _unary(op, value)
        else:
            value = _binary(op, stack[top], value)
            top -= 1
        if math.isnan(value):
            break
        at += 1
    return stream, value


@kernel
def _unary(op: int, x: float) -> float:
    if op == Op.NOT.value:
        return 1.0 if x == 0 else 0.0
    if op == Op.ABS.value:
        return abs(x)
    if op == Op.CEIL.value:
        return float(np.ceil(x))
    if op == Op.FLOOR.value:
        return float(np.floor(x))
    if op == Op.EXP.value:
        return math.exp(x)
    return math.log(x) if x > 0 else math.nan


@kernel
def _binary(op: int, x: float, y: float) -> float:
    if op == Op.ADD.value:
        return x + y
    if op == Op.SUBTRACT.value:
        return x - y
    if op == Op.MULTIPLY.value:
        return x * y
    if op == Op.DIVIDE.value:
        return x / y if y != 0 else math.nan
    if op == Op.POWER.value:
        return math.pow(x, y)
    if op == Op.MIN.value:
        return x if x < y else y
    if op == Op.MAX.value:
        return x if x > y else y
    if x < y:
        holds = op == Op.LESS.value or op == Op.AT_MOST.value or op == Op.UNEQUAL.value
    elif x > y:
        holds = op == Op.GREATER.value or op == Op.AT_LEAST.value or op == Op.UNEQUAL.value
    else:
        holds = op == Op.AT_MOST.value or op == Op.AT_LEAST.value or op == Op.EQUAL.value
    return 1.0 if holds else 0.0
