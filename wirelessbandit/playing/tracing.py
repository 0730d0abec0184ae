"""`trace`: every slot of an episode, for looking inside it."""

import math
from collections import defaultdict
from typing import Any

import gymnasium as gym
import numpy as np

from ..envs.view import base_env
from ..errors import InputError, whole_number
from ..measures.declarations import Curve
from ..measures.meter import meter_settings
from ..measures.trace import Trace
from ..simulation.blocks import TRACED, make_blocks
from ..simulation.feed import rates_at
from ..support.arrays import Floats
from .contract import Agent, estimates_of
from .loop import check_before_playing, play_in_stretches

MOST_BYTES = 2 * 2**30
READINGS = 200  # Of the agent's estimates.
LEAST_DRAWS = 400  # Of a user's channel, for a mean that stands for its rate.


def trace(
    env: gym.Env[Any, Any],
    agent: Agent,
    seed: int | None = None,
    *,
    start: int = 0,
    stop: int | None = None,
) -> Trace:
    """Play an episode as `play` does, and return what happened in each slot.

    A trace takes 33 bytes for each link and slot, and at most 2 GiB.

    >>> import gymnasium as gym, wirelessbandit as wb
    >>> env = gym.make("WirelessBandit-v0", network="ring", slots=1000)
    >>> wb.trace(env, wb.make_agent("mwm"), seed=0).queues.shape
    (1000, 6)

    Args:
        env: As in `play`.
        agent: As in `play`.
        seed: As in `play`.
        start: The first slot to keep. The episode is played from slot 0 all the same.
        stop: The slot before which to stop. By default it is the episode's end.
    """
    base = base_env(env)
    start = whole_number("start", start, 0, base.slots - 1)
    stop = base.slots if stop is None else whole_number("stop", stop, start + 1, base.slots)
    keeper = _Keeper(base, start, stop)
    settings = meter_settings(
        resolution=keeper.step, regret=False, measures={"trace": lambda block: keeper.keep(block)}
    )
    check_before_playing(env, agent, seed)
    _, stretches = play_in_stretches(env, agent, seed, settings)
    for frames in stretches:
        if frames:
            keeper.read(estimates_of(agent, base.network.num_links))
        if keeper.end == stop:
            break
    return keeper.finished()


class _Keeper:
    """Copies the blocks of an episode into one `Trace`, and notes what the agent believes."""

    def __init__(self, env: Any, start: int, stop: int) -> None:
        self._env, self._start, self._stop, self.end = env, start, stop, start
        self.step = math.ceil((stop - start) / READINGS)
        size = sum(array.nbytes for array in make_blocks(env.scenario, 0, 1))
        if size * (stop - start) > MOST_BYTES:
            raise InputError(
                f"a trace of {stop - start:,} slots would take {size * (stop - start) / 2**30:.1f} "
                f"GiB, and the limit is {MOST_BYTES >> 30}. Keep at most {MOST_BYTES // size:,} "
                "slots, with start= and stop=. Or write a measure, which needs no such memory."
            )
        self._arrays = make_blocks(env.scenario, 0, stop - start)
        self._sums = {0: np.zeros(env.network.num_links)}  # Of a user's channel, by their draws.
        self._readings: dict[str, dict[int, Floats]] = defaultdict(dict)
        self._channel, self._read_at, self._drawn = np.zeros(env.network.num_links), start, 0

    def keep(self, block: Trace) -> Floats:
        """Serve as a measure."""
        first, end = max(block.start, self._start), min(block.start + len(block), self._stop)
        for name in TRACED if first < end else ():
            rows = getattr(block, name)[first - block.start : end - block.start]
            getattr(self._arrays, name)[first - self._start : end - self._start] = rows
        self.end = max(self.end, end)
        if first < end and len(drawn := (now := self._env.simulation).blocks.channel):
            row = now.tally[0]["row"]
            self._channel += drawn[row - len(block) : row].sum(axis=0)
            self._drawn += len(block)
        return np.zeros(len(block))

    def read(self, estimates: Floats | None) -> None:
        """Note the true rates and the estimates, unless the last reading is too near."""
        if self.end - self._read_at < self.step / 2:
            return
        self._readings["rates"][self.end] = rates_at(self._env.scenario, self.end - 1)
        self._sums[self._drawn] = self._channel.copy()
        if estimates is not None:
            self._readings["estimates"][self.end] = estimates
        self._read_at = self.end

    def finished(self) -> Trace:
        """Return the trace. A wrapper may have ended the episode early."""
        arrays = {name: getattr(self._arrays, name)[: self.end - self._start] for name in TRACED}
        learning = {
            name: Curve(np.array(list(own), dtype=float), np.array(list(own.values())))
            for name, own in self._readings.items()
        }
        if self._drawn and "rates" in learning:  # The means that it is given need not be its rates.
            learning["rates"] = learning["rates"]._replace(values=self._moving_means())
        return Trace(**arrays, start=self._start, scenario=self._env.scenario, learning=learning)

    def _moving_means(self) -> Floats:
        """Average what a user's channel has drawn around each reading."""
        draws, sums = np.array(list(self._sums)), np.array(list(self._sums.values()))
        reach, middles = math.ceil(LEAST_DRAWS / 2 / self.step), np.arange(1, len(draws))
        low, high = np.maximum(middles - reach, 0), np.minimum(middles + reach, len(draws) - 1)
        return (sums[high] - sums[low]) / (draws[high] - draws[low])[:, None]
