"""Checks on options, worded the same way everywhere."""

import functools
import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from netrisk._core.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


def check_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return a finite number from `low` to `high`; with `above`, `low` itself is refused."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = math.nan if isinstance(value, int) and value.bit_length() > 1000 else float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    raise InputError(f"{name} must be a number{describe_range(low, high, above=above)}, not {value!r}.")


def check_whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number{describe_range(low, high)}, not {value!r}.")


def check_choice(name: str, value: str, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return value


def describe_range(low: float, high: float, *, above: bool = False) -> str:
    """Word a range so that it can follow "a number"."""
    if math.isinf(low):
        return "" if math.isinf(high) else f" of at most {high:,.10g}"
    if math.isinf(high):
        return f" above {low:,.10g}" if above else f" of at least {low:,.10g}"
    return f" above {low:,.10g} and at most {high:,.10g}" if above else f" from {low:,.10g} to {high:,.10g}"


def formerly(**current_names: str) -> Callable[[Function], Function]:
    """Keep earlier spellings of a function's keywords working, each given as `earlier="current"`."""

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            for earlier, current in current_names.items():
                if earlier in options:
                    if current in options:
                        raise InputError(f"{earlier} is an earlier spelling of {current}. Give only one.")
                    options[current] = options.pop(earlier)
            return function(*arguments, **options)

        call.__dict__["former_keywords"] = current_names
        return cast(Function, call)

    return decorate
