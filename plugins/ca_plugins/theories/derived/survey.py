"""How far a one-car law extends: the memories that occur, and the gaps that it tells apart."""

import itertools
from collections.abc import Iterable, Sequence

import attrs

from ca_plugins.theories.derived.one_car import CarLaw, State

FREE_ROAD = 100_000
FARTHEST_HORIZON = 200
# Stages are black boxes, so larger gaps can only be sampled. A leader squares the cost of that.
_PROBES = (*range(1, 25), 31, 40, 50, 75, 100, 150, 1000, FREE_ROAD)
_PROBES_WITH_LEADER = (1, 2, 5, FREE_ROAD)


@attrs.frozen
class Survey:
    """Cars act alike at all gaps from `horizon` up. It is None if there is no such gap."""

    memories: Sequence[int]
    horizon: int | None
    longest_hop: int


def survey(law: CarLaw) -> Survey:
    """Widen the range of gaps until the law holds no surprise beyond it."""
    memories = [law.at_start(0).memory]
    # A car on a free road shows a large model for what it is, in a few runs of its stages.
    horizon = _follow_free_car(law, memories)
    while True:
        longest_hop = _close(law, memories, horizon)
        wider = _first_surprise(law, memories, horizon)
        if wider is None:
            while horizon and _alike(law, memories, horizon - 1, horizon, horizon):
                horizon -= 1
            return Survey(memories, horizon, longest_hop)
        if wider > FARTHEST_HORIZON:
            return Survey(memories, None, longest_hop)
        horizon = wider


def states_within(memories: Iterable[int], horizon: int) -> list[State]:
    return [State(gap, memory) for memory in memories for gap in range(horizon + 1)]


def leaders_among(law: CarLaw, states: Sequence[State]) -> Sequence[State]:
    """The leaders worth trying: any one will do if no stage looks at it."""
    return states if law.reads_leader else states[:1]


def _follow_free_car(law: CarLaw, memories: list[int]) -> int:
    longest_hop = 0
    for memory in memories:
        state = State(FREE_ROAD, memory)
        for outcome in law.outcomes(state, state):
            longest_hop = max(longest_hop, outcome.hop)
            if outcome.memory not in memories:
                memories.append(outcome.memory)
    return longest_hop


def _close(law: CarLaw, memories: list[int], horizon: int) -> int:
    """Add every memory that can arise at gaps up to `horizon`. Returns the longest hop."""
    while True:
        count = len(memories) * (horizon + 1)
        probed = 2 * len(memories) * (len(_PROBES_WITH_LEADER) + 1)
        law.require_runs(count * (count + probed) if law.reads_leader else count)
        states = states_within(memories, horizon)
        pairs = itertools.product(states, leaders_among(law, states))
        outcomes = [outcome for pair in pairs for outcome in law.outcomes(*pair)]
        found = {outcome.memory for outcome in outcomes}
        found.update(law.at_start(gap).memory for gap in range(horizon + 1))
        if found.issubset(memories):
            return max((outcome.hop for outcome in outcomes), default=0)
        memories += sorted(found.difference(memories))


def _first_surprise(law: CarLaw, memories: Sequence[int], horizon: int) -> int | None:
    """A gap that must lie within the horizon, or None if none is found beyond it."""
    if not _alike(law, memories, FARTHEST_HORIZON, FREE_ROAD, horizon):
        return FREE_ROAD
    probes = [horizon + each for each in (_PROBES_WITH_LEADER if law.reads_leader else _PROBES)]
    odd = [gap for gap in (horizon, *probes) if not _alike(law, memories, gap, FREE_ROAD, horizon)]
    return odd[-1] + 1 if odd else None


def _alike(law: CarLaw, memories: Sequence[int], gap: int, other_gap: int, horizon: int) -> bool:
    """Whether two gaps make no difference, as a car's own or as its leader's."""
    others = leaders_among(law, states_within(memories, horizon))
    for memory, car in itertools.product(memories, others):
        one, other = State(gap, memory), State(other_gap, memory)
        if law.outcomes(one, car) != law.outcomes(other, car):
            return False
        if law.reads_leader and law.outcomes(car, one) != law.outcomes(car, other):
            return False
    return True
