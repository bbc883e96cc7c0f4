"""The stationary law of a cluster of cars, with the cut-off raised until it no longer matters."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from ca_core import NotApplicable, Setting
from ca_plugins.theories.derived.arrays import Reals
from ca_plugins.theories.derived.cluster_states import CarStates, reachable_states
from ca_plugins.theories.derived.cluster_statistics import Cluster
from ca_plugins.theories.derived.cluster_step import ClusterStep
from ca_plugins.theories.derived.fixed_point import guesses, relaxed
from ca_plugins.theories.derived.one_car import CarLaw, TooLarge
from ca_plugins.theories.derived.survey import survey

RESIDUAL = 1e-9
# The change from one cut-off to the next: the aim, and what will do when the budget is spent.
SETTLED, TOLERABLE = 1e-4, 5e-3
MOST_LOST = 1e-6
MOST_CAR_STATES = 5000
MOST_STEPS = 30_000
# Plain steps first let the start choose its branch; acceleration alone finds unstable ones too.
PLAIN_STEPS = 200
USUAL_STEPS = 1000
STEP_OVERHEAD = 15_000  # the fixed cost of a step, in units of work


@attrs.frozen
class Budget:
    """Limits on the `states` of a cluster, and on `work`: array entries, summed over all steps."""

    states: int
    work: float


@attrs.frozen
class Solution:
    """A converged `cluster`, and the `change` that the last rise of its cut-off made."""

    cluster: Cluster
    residual: float
    change: float = math.inf


class ClusterSolver:
    """Solves one setting at any order. Orders share the one-car law, and nothing else."""

    def __init__(self, setting: Setting, law: CarLaw, progress: Callable[[str], None]) -> None:
        self._law, self._start, self._progress = law, setting.start, progress
        self._mean_gap = max(1 / setting.density - setting.vehicle_length, 0.0)
        extent = survey(law)
        self._horizon = extent.horizon
        told_apart = math.inf if extent.horizon is None else extent.horizon + 1
        first = max(extent.longest_hop + 2, min(told_apart, 3 * self._mean_gap + 3))
        self._first_cut_off = math.ceil(min(first, MOST_CAR_STATES))
        self._cars: dict[int, CarStates] = {}
        self._work_left = 0.0

    def solve(self, order: int, budget: Budget) -> Solution:
        """Raises TooLarge, at once if even the two smallest cut-offs would exceed the budget."""
        self._work_left = budget.work
        cut_off = self._first_cut_off
        self._require_room(order, [cut_off, _raised(cut_off)], budget)
        best = self._fixed_point(order, cut_off)
        while best.change > SETTLED:
            cut_off = _raised(cut_off)
            try:
                self._require_room(order, [cut_off], budget)
                finer = self._fixed_point(order, cut_off)
            except TooLarge as error:
                if best.change <= TOLERABLE:
                    break
                raise TooLarge(f"the answer still moves with the cut-off, and {error}") from None
            best = attrs.evolve(finer, change=self._change(best.cluster, finer.cluster))
        return best

    def _states(self, cut_off: int) -> CarStates:
        if cut_off not in self._cars:
            self._cars[cut_off] = reachable_states(
                self._law, cut_off, self._horizon, MOST_CAR_STATES
            )
        return self._cars[cut_off]

    def _require_room(self, order: int, cut_offs: list[int], budget: Budget) -> None:
        work = 0
        for cut_off in cut_offs:
            cars = self._states(cut_off)
            size = f"order {order} has {len(cars):,}^{order} states at a cut-off of {cut_off} cells"
            if order * math.log(len(cars)) > math.log(budget.states):
                raise TooLarge(f"{size}, and the limit is {budget.states:,}")
            work += USUAL_STEPS * _work_of_a_step(cars, order)
            if work > self._work_left:
                raise TooLarge(f"{size}, which is more work than the budget allows")

    def _fixed_point(self, order: int, cut_off: int) -> Solution:
        cars = self._states(cut_off)
        step, work = ClusterStep(cars, order, self._mean_gap), _work_of_a_step(cars, order)
        steps, residual = 0, 1.0

        def counted_step(vector: Reals) -> Reals:
            nonlocal steps
            steps += 1
            self._work_left -= work
            if steps > MOST_STEPS or self._work_left < 0:
                self._require_no_loss(step)
                raise TooLarge(
                    f"order {order} did not converge in {steps - 1:,} steps at a cut-off of "
                    f"{cut_off} cells (residual {residual:.0e})"
                )
            self._progress(f"order {order}, cut-off {cut_off}, residual {residual:.0e}")
            return step(vector)

        start = relaxed(counted_step, step.independent(self._one_car_at_start(cars)), PLAIN_STEPS)
        better = guesses(counted_step, start, step.repaired)
        while residual > RESIDUAL:
            vector, residual = next(better)
        self._require_no_loss(step)
        return Solution(Cluster(cars, order, vector[:-1], step.tail_ratio(vector)), residual)

    def _require_no_loss(self, step: ClusterStep) -> None:
        if step.lost > MOST_LOST:
            cause = f"the step fails ({self._law.failure})" if self._law.failure else "cars collide"
            raise NotApplicable(
                f"{cause} in states to which the approximation gives a weight of {step.lost:.0e}"
            )

    def _one_car_at_start(self, cars: CarStates) -> Reals:
        mean, cut_off = self._mean_gap, cars.cut_off
        gaps = np.arange(cut_off + 1)
        if self._start == "even":
            chances = np.maximum(1 - np.abs(gaps - min(mean, cut_off)), 0)
        elif self._start == "jam":  # jams of a hundred cars or more, far apart
            far = mean / (100 * mean + cut_off)
            chances = np.where(gaps == 0, 1 - far, np.where(gaps == cut_off, far, 0))
        else:
            z = mean / (1 + mean)
            chances = z**gaps * np.where(gaps < cut_off, 1 - z, 1)
        one_car = np.zeros(len(cars))
        one_car[[cars.states.index(self._law.at_start(gap)) for gap in gaps.tolist()]] = chances
        return one_car

    def _change(self, coarse: Cluster, fine: Cluster) -> float:
        """The relative change of the speed, or the largest change of the chance of a gap."""
        speed = abs(fine.mean_speed - coarse.mean_speed) / max(fine.mean_speed, 1e-3)
        bins = fine.cars.cut_off
        gaps = np.abs(fine.gap_chances(bins) - coarse.gap_chances(bins)).max()
        # Far cars act as at the cut-off. While that is untrue, they must be rare.
        misjudged = self._horizon is None or self._horizon > coarse.cars.cut_off
        return float(max(speed, gaps, fine.far_share if misjudged else 0))


def _raised(cut_off: int) -> int:
    return (3 * cut_off + 1) // 2


def _work_of_a_step(cars: CarStates, order: int) -> int:
    return int(STEP_OVERHEAD + (order * len(cars.leads) + 4) * len(cars) ** order)
