"""Standard errors by the jackknife, and the test for drift.

The counts are pooled and then normalised. An error is the spread of that same estimate when each
sample, or each batch of a single sample, is left out in turn.
"""

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ca_core.measure.observer import Observer
from ca_core.measure.quantities import Distribution, Quantity, Reals, Scalar
from ca_core.measure.tally import Tally
from ca_core.results.result import observed_number
from ca_core.results.student import t_threshold
from ca_core.runs.jobs import blamed, checked_quantities

MOST_GROUPS = 100  # more samples than this share groups, so that memory does not grow with them
_FALSE_ALARMS = 0.002  # the share of stationary runs that may be said to drift
_NEGLIGIBLE_DRIFT = 1e-4  # relative; a periodic state differs this little between two windows


@attrs.frozen
class Change:
    """A number in the first and the second half of the run, and the error of the difference."""

    name: str
    early: float
    late: float
    error: float
    degrees: int


def estimate(
    observer: Observer, groups: Sequence[Tally], sizes: Sequence[int]
) -> dict[str, Quantity | None]:
    """The observer's quantities with their errors. `sizes` counts the samples in each group."""
    whole, partial = _jackknife(observer, groups)
    return {
        name: quantity and _with_error(quantity, [each.get(name) for each in partial], sizes)
        for name, quantity in whole.items()
    }


def changes(
    observer: Observer, early: Sequence[Tally], late: Sequence[Tally], sizes: Sequence[int] | None
) -> list[Change]:
    """With `sizes`, the halves are those of the same samples. Without, they are batches."""
    if min(len(early), len(late)) < 2:
        return []
    (first, firsts), (second, seconds) = _jackknife(observer, early), _jackknife(observer, late)
    found = []
    for name in first:
        before, after = (
            np.array([observed_number(each.get(name))[0] for each in half], float)
            for half in ([first, *firsts], [second, *seconds])
        )
        if sizes is not None:
            error = float(_spread(after[0] - before[0], (after - before)[1:], sizes))
        else:
            error = math.hypot(
                *(_spread(each[0], each[1:], [1] * (len(each) - 1)) for each in (before, after))
            )
        if math.isfinite(error):
            found.append(Change(name, before[0], after[0], error, min(len(early), len(late)) - 1))
    return found


def drift_warning(found: Sequence[Change], warmup: int, steps: int) -> str | None:
    drifting = [
        f"{each.name} from {each.early:.5g} to {each.late:.5g}"
        for each in found
        if (shift := abs(each.late - each.early)) > _NEGLIGIBLE_DRIFT * abs(each.early) + 1e-12
        and shift > 3 * each.error  # no threshold is lower, and this one needs no SciPy
        and shift > t_threshold(_FALSE_ALARMS / len(found), each.degrees) * each.error
    ]
    if not drifting:
        return None
    return (
        f"The run still drifts between its two halves: {', '.join(drifting[:3])}. The errors leave "
        f"that out. Try a longer warm-up, such as --warmup {max(10 * warmup, 2 * steps, 10_000)}."
    )


def _jackknife(
    observer: Observer, groups: Sequence[Tally]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    with blamed(observer):
        total = functools.reduce(operator.add, groups)
        whole = checked_quantities(observer.estimate(total))
        partial = (
            [dict(observer.estimate(total - group)) for group in groups] if len(groups) > 1 else []
        )
    finite = {
        name: None if isinstance(each, Scalar) and not math.isfinite(each.value) else each
        for name, each in whole.items()
    }
    return finite, partial


def _with_error(quantity: Quantity, partial: Sequence[Any], sizes: Sequence[int]) -> Quantity:
    if not partial or any(type(each) is not type(quantity) for each in partial):
        return quantity  # all its events lie in one group, which tells nothing of their spread
    if isinstance(quantity, Distribution):
        return attrs.evolve(
            quantity,
            error=_spread(
                quantity.value, np.array([each.at(quantity.k) for each in partial]), sizes
            ),
            mean_error=_spread(quantity.mean, np.array([each.mean for each in partial]), sizes),
        )
    if any(np.shape(each.value) != np.shape(quantity.value) for each in partial):
        return quantity
    error = _spread(quantity.value, np.array([each.value for each in partial]), sizes)
    return (
        quantity
        if isinstance(quantity, Scalar) and not np.isfinite(error)
        else attrs.evolve(quantity, error=error)
    )


def _spread(whole: Any, partial: Reals, sizes: Sequence[int]) -> Any:
    """The delete-a-group jackknife, weighted for groups of unequal size."""
    weights = sum(sizes) / np.array(sizes, float) - 1
    squares = (partial - whole).T ** 2 * weights
    return np.sqrt(squares.sum(axis=-1).T / len(sizes))
