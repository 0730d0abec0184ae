"""The edge of an agent's stability region, from how its queues grow.

The rule looks at single queues, not at their sum. At 1% above capacity, about 1% of some link's
packets must pile up. In a large network, that can be a tiny share of all packets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...measures.bound import bound_of
from ...network.instance import Instance
from ...network.recordings import is_recorded
from ...scheduling.capacity import capacity
from ...support.arrays import Floats
from ..plan import FEW_FRAMES, Plan, has_few_frames, load_networks, make_plan
from ..spec import Spec
from .recorder import NO_CURVE, Run
from .results import Result, by_sweep
from .statistics import UNKNOWN, Estimate, estimate

THRESHOLD = 0.01
# A link counts as having at least this many arrivals in the second half of a run. Otherwise a
# single waiting packet would make a link with little traffic unstable.
FEWEST_PACKETS = 100
# Queues oscillate from frame to frame, in the same way in every run. Over few frames, that can look
# like a growth of some percent. So such edges are marked, and a search goes on to a STEEP growth.
TRUSTED_FRAMES, STEEP = 50, 0.1
# To be called growing, a queue must gain so many packets, and a short run's backlog this factor.
FEWEST_PILED, RISE = 30, 1.15
RULE = (
    "A line is fitted to each link's queue over the second half of each run. Its slope, divided by "
    "the link's arrival rate, is the share of packets that pile up there. In each run, the share "
    "is taken at the link that is worst in the other runs. A load is unstable if the mean exceeds "
    f"{THRESHOLD:.0%}. The edge lies between the highest stable load and the next. Its range runs "
    "from the highest load tried that is stable with 95% confidence to the lowest that is "
    "unstable with 95% confidence."
)
FOR_FLOWS = (
    "With flows, the rule looks at each flow's first queue, and at the sum of each destination's "
    "queues, in place of the links' queues."
)
SEARCHED_LOADS = tuple(percent / 100 for percent in range(1, 121))
HIGHER_LOADS = tuple(round(1.2 * 1.01**step, 3) for step in range(1, 284))
"""They go on to 20, for agents that see the channel."""


@dataclass(frozen=True)
class StabilityEdge:
    """Where an agent's queues begin to grow without bound. Loads are fractions of capacity.

    Attributes:
        agent: The agent's name.
        oracle: Whether it knows the true rates.
        network: The network's name.
        frame_length: The slots in a frame.
        few_frames: Whether the runs had too few frames to tell growth from their swings.
        load: The edge, or None if the loads tried were all unstable, or the highest was stable.
        low: The highest load tried below it that is clearly stable, if there is one.
        high: The lowest load tried above it that is clearly unstable, if there is one.
        capacity: What a load of 1 is, in the direction of the traffic that was played.
        guarantee: The load that the agent declares it can carry, if the models are the paper's.
        swept: The scenario's other swept values, as text.
    """

    agent: str
    oracle: bool
    network: str
    frame_length: int
    few_frames: bool
    load: float | None
    low: float | None
    high: float | None
    capacity: float
    guarantee: float | None
    swept: str = ""

    def __str__(self) -> str:
        ends = (("at least", self.low), ("at most", self.high))
        known = [f"{words} {load:.3f}" for words, load in ends if load is not None]
        if self.load is not None and self.low is not None and self.high is not None:
            return f"{self.load:.3f} ({self.low:.3f} to {self.high:.3f})"
        if self.load is not None:
            return f"{self.load:.3f} ({known[0] if known else 'too few runs for a range'})"
        if self.low is not None:
            return f"above {self.low:.3f}"
        return "too few runs to tell" if self.high is None else f"below {self.high:.3f}"


def rule_of(plan: Plan) -> str:
    """Say in words how a plan's queues are judged."""
    return f"{RULE} {FOR_FLOWS}" if any(each.flows for each in plan.networks) else RULE


def growth(result: Result) -> Estimate:
    """Estimate the share of arriving packets that pile up, at the link where it is largest.

    Each run is read at the link that is worst in the other runs. Taking the run's own worst link
    would be biased: the largest of many noisy slopes looks like growth.
    """
    if result.case.scenario.can_drop:  # Drops would keep any queue short.
        return UNKNOWN
    if result.parts:
        return estimate([growth(each).mean for each in result.parts])
    shares = _shares(result)
    others = shares.sum(axis=0) - shares if len(shares) > 1 else shares
    return estimate([own[worst] for own, worst in zip(shares, others.argmax(axis=1), strict=True)])


def is_stable(result: Result) -> bool:
    """Apply the `RULE`."""
    return growth(result).mean <= THRESHOLD


def edges(results: Sequence[Result]) -> list[StabilityEdge]:
    """Estimate an edge for each agent, network and frame length that has several loads."""
    usable = [
        result
        for result in results
        if result.complete and result.load > 0 and not result.parts
        if not math.isnan(growth(result).mean)
    ]
    return [_edge(sweep) for sweep in by_sweep(usable) if len(sweep) > 1]


def _edge(sweep: Sequence[Result]) -> StabilityEdge:
    # A load that looks unstable below one that is stable was noise.
    split = max((index + 1 for index, each in enumerate(sweep) if is_stable(each)), default=0)
    below, above = sweep[:split], sweep[split:]
    load = None
    if below and above:
        loads = [below[-1].load, above[0].load]
        shares = [growth(below[-1]).mean, growth(above[0]).mean]
        # Growth is flat up to the edge, so interpolation falls short if the loads are far apart.
        # The traffic that the worst link still carried is then the better guess.
        carried = loads[1] * (1 + THRESHOLD - shares[1])
        load = max(float(carried), float(np.interp(THRESHOLD, shares, loads)))
    low = max((each.load for each in below if _is_clearly_stable(each)), default=None)
    high = min((each.load for each in above if is_clearly_unstable(each)), default=None)
    agent, scenario = sweep[0].case.agent, sweep[0].case.scenario
    scale = float(scenario.arrivals.max() / scenario.load)
    if scenario.requested_load is not None:
        scale = capacity(scenario.instance).lower
    whose = agent.name, agent.oracle, scenario.instance.name, scenario.frame_length
    few_frames = scenario.slots < TRUSTED_FRAMES * scenario.frame_length
    guarantee = None if scenario.departures_from_the_paper() else agent.guarantee
    swept = sweep[0].case.slot_settings
    return StabilityEdge(*whose, few_frames, load, low, high, scale, guarantee, swept)


def _shares(result: Result) -> Floats:
    scenario = result.case.scenario
    offered = scenario.in_groups(scenario.instance.at_queues(scenario.arrivals))
    arrivals = np.maximum(offered, FEWEST_PACKETS / (scenario.slots / 2))
    return np.array([scenario.in_groups(run.slopes) / arrivals for run in result.runs.values()])


def _is_clearly_stable(result: Result) -> bool:
    """Check every link's interval. The one that reaches highest need not have the largest mean."""
    return bool((estimate(list(_shares(result))).high <= THRESHOLD).all())


def is_clearly_unstable(result: Result) -> bool:
    """Apply the `RULE` with 95% confidence."""
    return bool(growth(result).low > THRESHOLD)


def queues_grow(result: Result) -> bool:
    """Say whether queues still grow at the end, so that the backlog depends on the runs' length.

    The `RULE` must hold with confidence, unless a single run grows steeply: an agent that explores
    too little fails only on some seeds. Where chance or the swings of frames could explain the
    growth, the whole backlog must rise too.
    """
    scenario, runs = result.case.scenario, list(result.runs.values())
    if scenario.can_drop or result.parts:
        return any(map(queues_grow, result.parts))
    if scenario.load > 1 and math.isinf(bound_of(scenario)):  # No scheduler can be stable.
        return True
    piled = np.array([scenario.in_groups(run.slopes) for run in runs]) * scenario.slots / 2
    if is_clearly_unstable(result) and piled.mean(axis=0).max() >= FEWEST_PILED:
        is_long = scenario.slots >= TRUSTED_FRAMES * scenario.frame_length
        if is_long or _rises(runs):
            return True
    is_steep = (_shares(result) > STEEP / 2) & (piled >= FEWEST_PACKETS)
    return any(own.any() and _rises([run]) for run, own in zip(runs, is_steep, strict=True))


def _rises(runs: Sequence[Run]) -> bool:
    """Say whether the backlog is clearly higher in each late quarter than in the one before."""
    curves = [run.curves.get("backlog", NO_CURVE).values for run in runs]
    if min(map(len, curves)) < 4:
        return False
    quarters = np.mean([[part.mean() for part in np.array_split(e, 4)] for e in curves], axis=0)
    return bool((quarters[2:] > RISE * quarters[1:-1]).all())


def _grows_steeply(result: Result) -> bool:
    return is_clearly_unstable(result) and growth(result).mean > STEEP


def search_plan(spec: Spec) -> Plan:
    """Plan a search for the edge among `SEARCHED_LOADS`, in place of the spec's own traffic."""
    if is_recorded(spec.arrival_process):
        raise InputError(
            "a search scales the traffic, and recorded arrivals cannot be scaled. Write a function "
            "that draws from the means that it is given."
        )
    networks = load_networks(spec)
    if spec.can_drop:
        raise InputError(
            "with a buffer or a deadline no queue can grow, so there is no edge of stability. Use "
            "compare with several loads, which shows the loss against the load."
        )
    loads = [*SEARCHED_LOADS, *HIGHER_LOADS * ("channel" in (spec.observe or ()))]
    most = min(_highest_load(instance, spec.arrival_process) for instance in networks)
    loads = [load for load in loads if load <= most]
    plan = make_plan(
        spec.model_copy(update={"loads": loads, "arrivals": [], "baseline": None}),
        networks,
        search=True,
    )
    for scenario in plan.scenarios:
        if has_few_frames(scenario):
            raise InputError(
                f"{scenario.slots:,} slots are too few to tell growth from the swings of frames "
                f"of {scenario.frame_length:,}. Set at least {FEW_FRAMES * scenario.frame_length:,}"
                " slots, or shorter frames."
            )
    return plan


def _highest_load(instance: Instance, process: Any) -> float:
    """Return the load at which a link or a flow gets a packet in every slot, if that is a limit."""
    is_free = instance.rates.max() > 1 and not str(process).startswith(("bernoulli", "on-off"))
    return (
        math.inf
        if is_free or str(process) == "poisson"
        else 1 / (capacity(instance) * instance.traffic.max())
    )


def search_path(sweep: Sequence[Result]) -> list[Result]:
    """List the results of a sweep that the search needs, as far as those so far decide it.

    It bisects, and then steps outwards, twice as far each time, to a load that is clearly stable
    and one that grows steeply. If the last result is not complete, it is to be played next.
    """
    tried: list[int] = []
    while (index := _next_to_try(sweep, tried)) is not None:
        tried.append(index)
        if not sweep[index].complete:
            break
    return [sweep[index] for index in tried]


def _next_to_try(sweep: Sequence[Result], tried: Sequence[int]) -> int | None:
    # A step outwards can find a stable load above one that seemed not to be. Bisection resumes.
    stable = max((index for index in tried if is_stable(sweep[index])), default=-1)
    unstable = min((index for index in tried if index > stable), default=len(sweep))
    if unstable - stable > 1:
        return (stable + unstable) // 2
    if len(sweep[tried[0]].runs) == 1:  # One run gives no intervals, so no load can be clear.
        return None
    outwards = (stable, -1, _is_clearly_stable), (unstable, 1, _grows_steeply)
    for index, stride, is_clear in outwards:
        while 0 <= index < len(sweep):
            if index not in tried:
                return index
            if is_clear(sweep[index]):
                break
            index, stride = index + stride, 2 * stride
    return None
