"""Checks on options, worded the same way everywhere."""

import functools
import math
from collections.abc import Callable, Collection, Mapping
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
    raise _refusal(name, f"a number{describe_range(low, high, above=above)},", value, "out_of_range")


def check_whole(name: str, value: object, low: float, high: float = math.inf) -> int:
    """Return a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise _refusal(name, f"a whole number{describe_range(low, high)},", value, "out_of_range")


def check_choice(name: str, value: str, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if value not in choices:
        raise _refusal(name, f"one of {', '.join(choices)};", value, "unknown_choice")
    return value


def _refusal(name: str, wanted: str, value: object, code: str) -> InputError:
    option = name if name.isidentifier() else None
    return InputError(f"{name} must be {wanted} not {value!r}.", code=code, option=option)


def refuse_unused(options: Mapping[str, object], reason: str) -> None:
    """An option that would change nothing is a mistake worth hearing about."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"<<{name}>> {reason}.", code="unused_option")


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
