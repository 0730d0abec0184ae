"""What the paper says of each experiment, and how each statement is measured.

The paper's words are made exact in the same way throughout: see `NEAR` and `SIMILAR`.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result
from ..experiments.analysis.stability import StabilityEdge
from ..experiments.analysis.statistics import Estimate, estimate, proportion, ratio
from ..support.arrays import Floats
from .verdicts import Check, Claim, Reading

NEAR = 0.05
"""How far an edge may lie from a value that the paper gives as "around"."""

SIMILAR = 0.1
"""How far two results may differ that the paper calls similar, or almost the same."""

# Each decade of slots adds as much regret as the last if it is logarithmic, and tenfold if linear.
LOGARITHMIC, SUBLINEAR = 1.5, 9.0

METHOD = (
    "Each statement is turned into quantities and the range in which each must lie. A reading "
    "holds if its whole 95% interval (for an edge, its range) lies in that range, fails if it lies "
    "outside, and is unclear otherwise. A statement is reproduced if all its readings hold, not "
    "reproduced if none holds and one fails, inconclusive if all are unclear, and else partly. "
    "The sentence beside it gives the least favourable reading. "
    f'"Around" allows {NEAR:.0%} and "similar" {SIMILAR:.0%}. Ratios pair the runs by seed, and '
    "compare mean backlogs, which vary less than final ones."
)

Statement = tuple[str, list[Check]] | tuple[str, list[Check], str]
"""The arguments of a `Claim` after its experiment."""


def claims_of(experiment: str, comparison: ResultSet) -> list[Claim]:
    """Judge the statements about one experiment, all of whose runs have finished."""
    return [Claim(experiment, *each) for each in STATEMENTS[experiment](comparison)]


def _regret(found: ResultSet) -> Iterator[Statement]:
    results = {k: found.result(f"ak-ucb:k={k}") for k in (2, 3, 4)}
    length = results[3].frame_length
    decades = [
        Reading.of(f"k={k}, {name}", _decade_ratio(result, frames))
        for k, result in results.items()
        for name, frames in (("first frame", slice(1)), ("later frames", slice(1, None)))
    ]
    quantity = (
        f"Regret added from slot {length // 10:,} of a frame to {length:,}, divided by that from "
        f"{length // 100:,} to {length // 10:,} (1 if logarithmic, 10 if linear)"
    )
    yield (
        "The regret of A^k-UCB grows logarithmically within a frame.",
        [
            Check(
                quantity,
                decades,
                at_most=LOGARITHMIC,
                sentence="Ten times as many slots add {} times as much regret, where "
                "logarithmic growth would add the same.",
            ),
            Check(
                "The same ratio, as a test of sublinear growth",
                decades,
                at_most=SUBLINEAR,
                sentence="Ten times as many slots add {} times as much regret.",
            ),
        ],
    )
    per_slot = {k: np.divide(each.values("alpha_regret"), length) for k, each in results.items()}
    levels = [Reading.of(f"k={k}", estimate(list(values))) for k, values in per_slot.items()]
    steps = [
        Reading.of(f"k={k} to {larger}", estimate(list(per_slot[larger] - per_slot[k])))
        for k, larger in itertools.pairwise(results)
    ]
    yield (
        "A^k-UCB does much better than its bound on alpha-regret, by less as k grows.",
        [
            Check(
                "Alpha-regret at a frame's end, per slot",
                levels,
                at_most=0,
                sentence="Its alpha-regret per slot is at most {}, where below zero beats "
                "the bound.",
            ),
            Check(
                "Its rise with k",
                steps,
                at_least=0,
                sentence="With each larger k, its alpha-regret per slot changes by at least {}.",
            ),
        ],
    )
    yield (
        "dA^k-UCB has about the regret of A^k-UCB.",
        [
            _similar(
                "Regret of dA^k-UCB divided by A^k-UCB's",
                found,
                _dak_and_ak_pairs(results),
                "regret",
            )
        ],
    )


def _frames(found: ResultSet) -> Iterator[Statement]:
    first, *between, last = sorted(found.edges, key=lambda edge: edge.frame_length)
    highest = max(between, key=lambda edge: edge.load or edge.low or 0)
    near_edge = {each.frame_length: each for each in found.select(arrival_rate=0.088)}
    lowest = min(
        (near_edge[edge.frame_length] for edge in between),
        key=lambda result: result.figure("mean_backlog").mean,
    )
    edge_gaps, backlogs = [], []
    for end in (first, last):
        label = f"T={end.frame_length:,}"
        edge_gaps.append(_edge_gap(f"{label} minus T={highest.frame_length:,}", end, highest))
        backlog = near_edge[end.frame_length].over(lowest)
        backlogs.append(Reading.of(f"{label} over T={lowest.frame_length:,}", backlog))
    yield (
        "As frames get longer, the arrival rate at which queues soar first rises and then falls.",
        [
            Check(
                "The edge of the shortest or longest frames, minus the highest edge between them",
                edge_gaps,
                at_most=0,
                sentence="The stable load of the shortest or longest frames, minus that of the "
                "best frame length, is {}.",
            ),
            Check(
                "Their backlog at rate 0.088, divided by the lowest backlog between them",
                backlogs,
                at_least=1,
                sentence="Near the edge, the shortest and longest frames hold at least {} "
                "times the packets of the best.",
            ),
        ],
    )
    yield (
        "The best frame length lies between 10^6 and 2·10^6 slots.",
        [
            Check(
                "The edge of the longest frames, minus the highest edge",
                edge_gaps[1:],
                at_least=-NEAR,
                sentence="The stable load of such long frames, minus that of the best, is {}.",
            ),
            Check(
                "Their backlog at rate 0.088, divided by the lowest backlog",
                backlogs[1:],
                at_most=1 + SIMILAR,
                sentence="Near the edge, such long frames hold {} times the packets of the best.",
            ),
        ],
        ""
        if last.frame_length >= 10**6
        else f"No frame longer than {last.frame_length:,} slots was played.",
    )


def _grid(found: ResultSet) -> Iterator[Statement]:
    edges = {edge.agent: edge for edge in found.edges}
    augmenting = [f"ak-ucb:k={k}" for k in (2, 3, 4)]

    def around(rate: float, agents: Sequence[str]) -> Check:
        readings = [_edge(edges[agent], edges[agent].capacity) for agent in agents]
        return Check(
            "The edge, as an arrival rate",
            readings,
            rate * (1 - NEAR),
            rate * (1 + NEAR),
            sentence="In the least favourable case, the queues soar at an arrival rate of {}.",
        )

    def beyond_guarantee(agents: Sequence[str]) -> Check:
        readings = [_edge(edges[agent], 1 / (edges[agent].guarantee or 1)) for agent in agents]
        return Check(
            "The edge divided by the guarantee",
            readings,
            at_least=1,
            sentence="The least stable load is {} times the guarantee.",
        )

    yield "MWM's queues soar at an arrival rate of around 0.09.", [around(0.09, ["mwm"])]
    yield (
        "A^k-UCB's queues soar at around 0.084, whether k is 2, 3 or 4.",
        [around(0.084, augmenting)],
    )
    yield "A^k-UCB carries more than its guarantee of (k-1)/(k+1).", [beyond_guarantee(augmenting)]
    steps = [(larger, smaller) for smaller, larger in itertools.pairwise(augmenting)]
    yield (
        "A larger k gives shorter queues at every arrival rate.",
        [
            Check(
                "Backlog divided by that of the next smaller k",
                _ratios(found, steps),
                at_most=1,
                sentence="At worst, a larger k holds {} times the packets of the next smaller.",
            )
        ],
    )
    leads = [_edge_gap(agent, edges["ucb-gmm"], edges[agent]) for agent in augmenting]
    yield (
        "Of the learners UCB-GMM comes closest to MWM, far beyond its guarantee of 1/2.",
        [
            Check(
                "Its edge minus that of A^k-UCB, as a load",
                leads,
                at_least=0,
                sentence="Its stable load minus that of the best A^k-UCB is {}.",
            ),
            beyond_guarantee(["ucb-gmm"]),
        ],
    )
    yield (
        "On the grid, dA^k-UCB performs almost as A^k-UCB does.",
        [_similar("Backlog of dA^k-UCB divided by A^k-UCB's", found, _dak_and_ak_pairs((2, 3, 4)))],
    )


def _random(found: ResultSet) -> Iterator[Statement]:
    distributed = [f"dak-ucb:k={k}" for k in (3, 6, 9)]
    edges = {edge.agent: edge for edge in found.edges}
    against_greedy = [(agent, "ucb-gmm") for agent in distributed]
    gaps = [_edge_gap(agent, edges[agent], edges["ucb-gmm"]) for agent in distributed]
    yield (
        "On the random network, dA^k-UCB with k = 3, 6 or 9 performs almost as UCB-GMM does.",
        [
            Check(
                "Its edge minus UCB-GMM's, as a load",
                gaps,
                -SIMILAR,
                SIMILAR,
                sentence="Its stable load minus that of UCB-GMM is {} at worst.",
            ),
            _similar("Its backlog divided by UCB-GMM's", found, against_greedy),
        ],
    )
    against_smallest = [(agent, distributed[0]) for agent in distributed[1:]]
    yield (
        "On the random network, k hardly matters.",
        [_similar("Backlog with k = 6 and 9 divided by that with 3", found, against_smallest)],
    )
    yield (
        "On the random network too, dA^k-UCB performs almost as A^k-UCB does.",
        [_similar("Backlog of dA^k-UCB divided by A^k-UCB's", found, _dak_and_ak_pairs((3, 6, 9)))],
    )
    gap = _edge_gap("", edges["mwm"], edges["ucb-gmm"])
    yield (
        "UCB-GMM can stand in for MWM, since greedy is often optimal on random networks.",
        [
            Check(
                "MWM's edge minus UCB-GMM's, as a load",
                [gap],
                at_most=SIMILAR,
                sentence="MWM's stable load minus that of UCB-GMM is {}.",
            )
        ],
    )


def _ring(found: ResultSet) -> Iterator[Statement]:
    def change(agent: str, first: int, last: int) -> Reading:
        result = found.result(agent)
        before, after = (_at(result, "backlog", n * result.frame_length) for n in (first, last))
        return Reading.of(f"{agent}, frame {last} over {first}", ratio(list(after), list(before)))

    augmenting = ("ak-ucb:k=3", "dak-ucb:k=3")
    yield (
        "On the ring, A^k-UCB and dA^k-UCB keep the queues stable.",
        [
            Check(
                "Late backlog divided by early backlog",
                [change(a, 5, 500) for a in augmenting],
                at_most=1,
                sentence="They end with at most {} times their early backlog.",
            ),
            Check(
                "Late growth",
                [change(a, 250, 500) for a in augmenting],
                at_most=1 + SIMILAR,
                sentence="They end with {} times the backlog that they had halfway.",
            ),
        ],
    )
    stages = [change("ucb-gmm", *frames) for frames in itertools.pairwise((5, 50, 150, 500))]
    greedy = found.result("ucb-gmm")
    early, late = (_at(greedy, "backlog", frame * greedy.frame_length) for frame in (5, 500))
    growing = Reading("", *proportion((late > early).tolist()))
    yield (
        "On the ring, UCB-GMM's queues keep growing.",
        [
            Check(
                "Later backlog divided by earlier backlog",
                stages,
                at_least=1,
                sentence="Over one stage of the run, its backlog changes by a factor of {}.",
            ),
            Check(
                "The share of runs that end above their backlog of frame 5",
                [growing],
                at_least=0.5,
                sentence="The share of its runs that end above their early backlog is {}.",
            ),
        ],
    )


STATEMENTS: dict[str, Callable[[ResultSet], Iterator[Statement]]] = {
    "regret": _regret,
    "frames": _frames,
    "grid": _grid,
    "random": _random,
    "ring": _ring,
}


def _dak_and_ak_pairs(ks: Iterable[int]) -> list[tuple[str, str]]:
    return [(f"dak-ucb:k={k}", f"ak-ucb:k={k}") for k in ks]


def _similar(
    quantity: str, found: ResultSet, pairs: Sequence[tuple[str, str]], figure: str = "mean_backlog"
) -> Check:
    noun = "regret" if figure == "regret" else "backlog"
    sentence = f"In the least favourable case, the ratio of their {noun}s is {{}}."
    return Check(quantity, _ratios(found, pairs, figure), 1 - SIMILAR, 1 + SIMILAR, sentence)


def _ratios(
    found: ResultSet, pairs: Sequence[tuple[str, str]], figure: str = "mean_backlog"
) -> list[Reading]:
    """Divide the first agent's measure by the second's, for each pair and each traffic."""
    readings = []
    for agent, other in pairs:
        results = found.select(agent)
        for mine, theirs in zip(results, found.select(other), strict=True):
            traffic = mine.arrival_rate if found.plan.spec.arrivals else f"load {mine.load:g}"
            label = f"{agent} at {traffic}" if len(results) > 1 else agent
            readings.append(Reading.of(label, mine.over(theirs, figure)))
    return readings


def _at(result: Result, curve: str, slot: int) -> Floats:
    """Return each run's value of a curve at a slot."""
    return np.array([np.interp(slot, *run.curves[curve]) for run in result.runs.values()])


def _decade_ratio(result: Result, frames: slice) -> Estimate:
    length = result.frame_length
    starts = range(0, result.case.scenario.slots, length)[frames]
    early, middle, late = (
        sum((_at(result, "regret", start + length // part) for start in starts), np.zeros(1))
        for part in (100, 10, 1)
    )
    return ratio(list(late - middle), list(middle - early))


def _edge(edge: StabilityEdge, scale: float = 1.0) -> Reading:
    loads = edge.load or math.nan, edge.low or 0.0, edge.high or math.inf
    return Reading(edge.agent, *(scale * load for load in loads))


def _edge_gap(label: str, edge: StabilityEdge, other: StabilityEdge) -> Reading:
    mine, theirs = _edge(edge), _edge(other)
    gaps = mine.value - theirs.value, mine.low - theirs.high, mine.high - theirs.low
    return Reading(label, *(round(gap, 12) for gap in gaps))  # Or 0.45 - 0.35 would exceed 0.1.
