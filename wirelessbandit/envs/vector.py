"""The native vector environments, which `gym.make_vec` returns."""

import copy
import functools
import itertools
import os
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, iterate
from numpy.typing import ArrayLike

from ..compat import restore
from ..errors import InputError, checked_seed, unknown, whole_number
from ..measures.trace import total_of
from ..simulation import batch
from ..simulation.actions import checked_action, checked_numbers
from ..simulation.feed import Feed
from ..simulation.ledger import Ledger, make_ledger
from ..simulation.sight import make_sight
from ..simulation.state import (
    SLOT,
    Simulation,
    counters_of,
    make_simulation,
    member_of,
    own_arrays,
    saved_ledger,
    seed_simulation,
)
from ..support.arrays import Bools, Floats, Records, Singles
from ..support.cores import default_threads, run_together
from ..support.jit import source_of, without_dispatch
from ..support.parts import Part
from .base import NetworkEnv, refuse_options, truths
from .rewards import reward_of
from .routing_envs import WirelessBanditRoutingEnv, WirelessBanditRoutingWeightsEnv
from .schedule_env import WirelessBanditEnv, observe
from .weights_env import WirelessBanditWeightsEnv, WirelessBanditWeightsV1Env

Infos: TypeAlias = dict[str, Any]
Seeds: TypeAlias = int | Sequence[int | None] | None

MOST_LINKS_IN_ALL = 100_000_000
LINKS_PER_THREAD = 12_000  # Waking a thread takes time, so each needs enough work.


class NetworkVectorEnv(VectorEnv[Any, Any, Any]):
    """Copies of one environment, which play a slot each in one compiled call.

    With the same seeds, it returns the same values as Gymnasium's ``SyncVectorEnv`` of the single
    environment. Actions and observations have one more axis in front, for the copies.

    >>> envs = gym.make_vec("WirelessBanditWeights-v1", 8, network="ring")
    >>> observations, infos = envs.reset(seed=0)
    >>> observations.shape, envs.action_space.shape
    ((8, 18), (8, 6))

    Args:
        num_envs: The number of copies.
        autoreset_mode: When a copy whose episode has ended starts its next: by default in the next
            step, which ignores its action. See Gymnasium's `AutoresetMode`.
        max_episode_steps: A limit on ``slots``, as `gym.make` takes it. -1 is no limit.
        disable_env_checker: As `gym.make` takes it. A batch has no checker to disable.
        threads: How many threads play the copies. This changes no result. By default a large batch
            uses up to ``NUMBA_NUM_THREADS``. If that is not set, it uses up to one thread for each
            core, and only one in a child process.
        **settings: The arguments of the single environment.

    Attributes:
        single: A single environment with these settings, for its ``network``, ``slots`` and so on.
    """

    single_class: ClassVar[type[NetworkEnv[Any]]]
    _work: tuple[int, list[Callable[..., None]]] = (0, [])  # A process id, and each thread's call.
    _feed: Feed | None = None
    _ledgers: list[Ledger]  # One for each copy if a slot needs them, and else none.
    _costs: list[Part] = []  # Each copy's own copy of a user's reward.  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self.single = self.single_class(**settings)
        links = self.single.network.num_links
        most = max(1, MOST_LINKS_IN_ALL // max(links, self.single.scenario.instance.num_queues))
        self.num_envs = whole_number("num_envs", num_envs, 1, most)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.single.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = self.single.render_mode
        self.single_action_space = self.single.action_space
        self.single_observation_space = self.single.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._slots = self.single.slots
        if max_episode_steps not in (None, -1):
            self._slots = min(self._slots, whole_number("max_episode_steps", max_episode_steps, 1))
        self._shape = (self.num_envs, links)
        first = make_simulation(self.single.scenario)
        self._batch = batch.make_batch(first, self.num_envs)
        self._ledgers = [first.ledger] * self.num_envs if first.ledger else []
        if isinstance(self.single.reward, Part):
            self._costs = [self.single.reward] * self.num_envs
        if self._costs or self.single.scenario.own_parts:
            self._feed = Feed(self.single.scenario, self.num_envs, is_traced=bool(self._costs))
            self._batch = self._batch._replace(blocks=self._feed.blocks)
        self._generators: dict[int, np.random.Generator] = {}
        self._ended: Bools = np.zeros(self.num_envs, dtype=np.bool_)
        self._threads = None if threads is None else whole_number("threads", threads, 1)
        self._allocate()

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Infos]:
        """Start episodes: in all copies, or in those that the option ``reset_mask`` marks.

        Copy ``i`` gets ``seed + i``, or the ``i``-th of a list of seeds.
        """
        options = dict(options or {})
        chosen = self._checked_mask(options.pop("reset_mask", None))
        refuse_options(options)
        seeds = self._checked_seeds(seed)
        super().reset(seed=seeds[0])
        for index, own in enumerate(seeds):
            if chosen[index] and (own is not None or index not in self._generators):
                self._generators[index] = np.random.default_rng(own)
        self._restart(chosen)
        return self._observe(), self._infos(self._counts_of(chosen), chosen)

    def step(self, actions: ArrayLike) -> tuple[Any, Any, Bools, Bools, Infos]:
        """Play a slot in every copy."""
        self._check_running()
        restarting = np.count_nonzero(self._ended)
        if restarting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                "an episode has ended. Reset it with the option reset_mask."
            )
        service, counts = np.zeros(self.num_envs), self._batch.counts[:, SLOT]
        if self._feed is None:
            self._play(actions, service)
        else:
            self._play_fed(self._feed, actions, service)
        amounts = counts["backlog"], counts["departures"], counts["drops"]
        rewards = reward_of(self.single.reward, service, *amounts)
        if restarting:
            rewards[self._ended] = 0.0
            self._restart(self._ended.copy())
        truncated = self._batch.tally["slot"][:, 0] >= self._slots
        self._ended = truncated.copy()
        last = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            last = self._final_infos(truncated)
            self._restart(truncated)
        terminated = np.zeros(self.num_envs, dtype=np.bool_)
        return (
            self._observe(),
            rewards,
            terminated,
            truncated,
            last | self._infos(counts, ~terminated),
        )

    def render(self) -> tuple[Any, ...]:
        """Render each copy."""
        self._check_running()
        members = map(self._member, range(self.num_envs))
        return tuple(map(self.single.draw, members, self._last_actions()))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return a setting, such as ``network``, or the ``slot``, for each copy."""
        if name == "slot":
            return tuple(self._batch.tally["slot"][:, 0].tolist())
        if name == "truth":
            return tuple(truths(self._batch))
        if callable(value := getattr(self.single, name)) or name.startswith("np_random"):
            raise AttributeError(
                f"the copies of a native vector environment have no {name}. "
                "Pass vectorization_mode='sync' to gym.make_vec."
            )
        return (value,) * self.num_envs

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_batch": own_arrays(self._batch)}
        members = map(self._member, range(len(self._ledgers)))
        state["_ledgers"] = [saved_ledger(each, self.single.scenario) for each in members]
        return {name: value for name, value in state.items() if name not in ("_work", "_look")}

    __setstate__ = restore

    def _member(self, index: int) -> Simulation:
        member = source_of(member_of)(self._batch, index)
        return member._replace(ledger=self._ledgers[index]) if self._ledgers else member

    def _allocate(self) -> None:
        """Allocate the arrays that this kind of environment needs besides the simulations."""
        self._actions: Any = np.zeros(self._shape, self.single.scenario.shapes.action_type)

    def _begin(self, index: int) -> None:
        """Reset the arrays of `_allocate` for one copy."""
        self._actions[index] = 0

    def _play(self, actions: ArrayLike, service: Floats) -> None:
        """Check the actions, and play a slot in each copy whose episode has not ended."""
        self._actions[:] = checked_action(self._batch.moves, actions, self._shape)
        self._run_threads(self._actions, self._ended, service)

    def _play_fed(self, feed: Feed, actions: ArrayLike, service: Floats) -> None:
        """Call `_play`, between the calls of the user's parts."""
        tallies, playing = self._batch.tally[:, 0], ~self._ended
        self._fill(feed, playing)
        self._play(actions, service)
        for index in np.flatnonzero(playing).tolist() if self._costs else ():
            cost, scenario = self._costs[index], self.single.scenario
            service[index] = 0.0 - total_of(cost, scenario, feed.blocks, tallies[index], 1)

    def _fill(self, feed: Feed, wanted: Bools) -> None:
        tallies = self._batch.tally[:, 0]
        for index in np.flatnonzero(wanted & (tallies["slot"] == tallies["block_end"])).tolist():
            feed.fill(tallies[index], index)

    def _sight(self) -> dict[str, Any]:
        """Return the keys of ``observe``, as the single environment does."""
        if not self.single.scenario.observed:
            return {}
        if self._feed is not None:
            self._fill(self._feed, self._batch.tally["slot"][:, 0] != self.single.slots)
        sight = make_sight(self.single.scenario.shapes, (self.num_envs,))
        self._call(self._look, (0, self.num_envs), self._batch, sight)
        return sight.observed()

    @functools.cached_property
    def _look(self) -> Callable[..., None]:
        sight = make_sight(self.single.scenario.shapes, (1,))
        return without_dispatch(batch.look_ahead_batch, (0, 1), self._batch, sight)

    def _call(self, loop: Any, span: batch.Span, members: Simulation, *arguments: Any) -> None:
        """Call a batch's kernel. A batch has room for one ledger, so copies with one take turns."""
        if not self._ledgers:
            loop(span, members, *arguments)
        for index in range(*span) if self._ledgers else ():
            loop((index, index + 1), members._replace(ledger=self._ledgers[index]), *arguments)

    def _loop(self) -> tuple[Any, ...]:
        """Return the batch's kernel, and the states for it, with working memory of their own."""
        return batch.play_batch, batch.for_another_thread(self._batch)

    def _observe(self) -> Any:
        return observe(self._batch, self._batch.tally["frame_slot"].flatten()) | self._sight()

    def _last_actions(self) -> Bools:
        """Return the links that tried to transmit."""
        return self._actions

    def _run_threads(self, *arguments: Any) -> None:
        """Let each thread play its copies. The arguments always have the same types."""
        process, calls = self._work
        if process != os.getpid():
            calls = [self._thread_call(span, arguments) for span in self._spans()]
            self._work = os.getpid(), calls
        run_together([functools.partial(call, *arguments) for call in calls])

    def _spans(self) -> list[batch.Span]:
        worthwhile = max(1, self._shape[0] * self._shape[1] // LINKS_PER_THREAD)
        threads = min(self._threads or min(default_threads(), worthwhile), self.num_envs)
        cuts = [self.num_envs * index // threads for index in range(threads + 1)]
        return list(itertools.pairwise(cuts))

    def _thread_call(self, span: batch.Span, examples: Sequence[Any]) -> Callable[..., None]:
        loop, *states = self._loop()
        return functools.partial(
            self._call, without_dispatch(loop, span, *states, *examples), span, *states
        )

    def _restart(self, chosen: Bools) -> None:
        fresh = make_simulation(self.single.scenario)
        for index in np.flatnonzero(chosen).tolist():
            seed_simulation(fresh, self._generators[index])
            batch.set_member(self._batch, index, fresh)
            self._begin(index)
            if self._ledgers:
                self._ledgers[index] = make_ledger(self.single.scenario, fresh.queues, 0)
            if self._feed is not None:
                self._feed.restart(self._batch.tally[index, 0], index)
            if isinstance(self.single.reward, Part):
                self._costs[index] = self.single.reward.fresh()
        self._ended[chosen] = False

    def _final_infos(self, ended: Bools) -> Infos:
        observations = np.full(self.num_envs, None)
        for index, observation in enumerate(iterate(self.observation_space, self._observe())):
            observations[index] = observation if ended[index] else None
        masks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        infos = self._infos(self._counts_of(ended), ended)
        return {"final_obs": observations, "final_info": infos, **masks}

    def _infos(self, counts: Records, present: Bools) -> Infos:
        infos = {}
        for key in counters_of(self.single.scenario):
            infos[key], infos[f"_{key}"] = counts[key].copy(), present.copy()
        return infos

    def _counts_of(self, chosen: Bools) -> Records:
        counts = self._batch.counts[:, SLOT].copy()
        counts[~chosen] = 0
        return counts

    def _check_running(self) -> None:
        if not self._generators:
            raise gym.error.ResetNeeded("call envs.reset() first.")

    def _checked_mask(self, mask: Any) -> Bools:
        if mask is None:
            return np.ones(self.num_envs, dtype=np.bool_)
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask must hold {self.num_envs} booleans, not {mask!r}.")
        if not mask.all():
            self._check_running()
        return mask

    def _checked_seeds(self, seed: Seeds) -> list[int | None]:
        if not isinstance(seed, list | tuple | np.ndarray):
            first = checked_seed(seed)
            return [None if first is None else first + index for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"give one seed, or {self.num_envs} of them, not {len(seed)}.")
        return list(map(checked_seed, seed))


class ScheduleVectorEnv(NetworkVectorEnv):
    """Copies of ``WirelessBandit-v0``, which play a slot each in one compiled call.

    `gym.make_vec` builds it. It takes the arguments of `WirelessBanditEnv`, and also ``num_envs``,
    ``autoreset_mode``, ``max_episode_steps`` and ``threads``.
    """

    single_class = WirelessBanditEnv


class WeightsVectorEnv(NetworkVectorEnv):
    """Copies of ``WirelessBanditWeights-v0``. See `ScheduleVectorEnv`."""

    single_class: ClassVar[type[NetworkEnv[Any]]] = WirelessBanditWeightsEnv
    single: WirelessBanditWeightsEnv

    def _allocate(self) -> None:
        self._fresh = self.single.first_knowledge()
        self._known = batch.make_batch(self._fresh, self.num_envs)
        action: Any = np.zeros(self._shape[1], self.single.scenario.shapes.action_type)
        self._decoder = self.single.make_memory(action)

    def _begin(self, index: int) -> None:
        batch.set_member(self._known, index, self._fresh)

    def _play(self, actions: ArrayLike, service: Floats) -> None:
        priorities = checked_numbers(actions, self._shape)
        self._run_threads(priorities, self._ended, service)

    def _loop(self) -> tuple[Any, ...]:
        loop = batch.priority_loop_for(self.single.slot_kernel())
        members = batch.for_another_thread(self._batch)
        return loop, members, self._known, copy.deepcopy(self._decoder)

    def _observe(self) -> Singles:
        return self.single.shown(self._known.table, self._sight())

    def _last_actions(self) -> Bools:
        return self._batch.schedule


class WeightsV1VectorEnv(WeightsVectorEnv):
    """Copies of ``WirelessBanditWeights-v1``. See `ScheduleVectorEnv`."""

    single_class = WirelessBanditWeightsV1Env


class RoutingVectorEnv(NetworkVectorEnv):
    """Copies of ``WirelessBanditRouting-v0``. See `ScheduleVectorEnv`."""

    single_class = WirelessBanditRoutingEnv


class RoutingWeightsVectorEnv(WeightsVectorEnv):
    """Copies of ``WirelessBanditRoutingWeights-v0``. See `ScheduleVectorEnv`."""

    single_class = WirelessBanditRoutingWeightsEnv


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown("autoreset_mode", mode, [each.value for each in AutoresetMode]) from None
