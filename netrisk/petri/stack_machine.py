"""The compiled stack machine that works out expressions."""

import math

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.jit import kernel
from netrisk._core.rng import next_uniform
from netrisk.distributions import draw
from netrisk.petri.expressions import MAX_DEPTH, Op

# Each level of nesting keeps at most one value waiting.
STACK_SIZE = MAX_DEPTH + 2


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
            value = _of_one(op, value)
        else:
            value = _of_two(op, stack[top], value)
            top -= 1
        if math.isnan(value):
            break
        at += 1
    return stream, value


@kernel
def _of_one(op: int, x: float) -> float:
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
def _of_two(op: int, x: float, y: float) -> float:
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
