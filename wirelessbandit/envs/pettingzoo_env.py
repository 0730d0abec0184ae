"""``WirelessBandit-v0`` as a PettingZoo environment, in which each link is an agent."""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..compat import restore
from ..errors import InputError, needing_extra, unknown
from ..network.graph import Network
from ..network.sources import NetworkSource
from ..support.arrays import Floats, Singles
from ..support.defaults import DEFAULT_WEIGHTS_SLOTS
from .link_observation import LinkObserver, conflict_matrix, link_spaces, with_columns
from .parallel_ids import PARALLEL, register_with_pettingzoo
from .rewards import BACKLOG_OR_LOSS, RewardSpec
from .schedule_env import ObservationDict, WirelessBanditEnv

with needing_extra("marl", "parallel_env"):
    from pettingzoo import ParallelEnv

SCOPES = ("shared", "local", "neighbourhood")


class WirelessBanditParallelEnv(ParallelEnv):  # type: ignore[misc]
    """Each link decides alone whether to transmit. `parallel_env` is another name for this class.

    The agents are ``link_0``, ``link_1`` and so on. With the same seed and actions, the episode is
    that of `WirelessBanditEnv`.

    ## Action

    ``Discrete(2)``: 1 to transmit. Links in conflict collide.

    ## Observation

    A flat ``Box`` of float32, of the same size on every network. The link has the queue ``q``, and
    ``s`` of its ``n`` transmissions without a collision have succeeded. Its *weight* is
    ``q * estimate``. Its *rivals* are the links in conflict with it.

    | Index | Value                 | Meaning                                               |
    |-------|-----------------------|-------------------------------------------------------|
    | 0     | `ln(1 + q) / 4`       | the queue                                             |
    | 1     | `(s + 1) / (n + 2)`   | the estimate of the rate                              |
    | 2     | `1 - 1 / sqrt(1 + n)` | the confidence in that estimate                       |
    | 3     | `X`                   | the last slot's outcome, or 0 (see below)             |
    | 4     | `1 - X`               | 1 minus that outcome, or 0 (see below)                |
    | 5     | 0 or 1                | whether it collided in the last slot                  |
    | 6     | `1 - 1 / (1 + k)`     | ``k`` rivals hold packets                             |
    | 7     | `R / (R + w)`         | the rivals weigh ``R`` in all, and the link ``w``     |
    | 8     | `1 - 1 / (1 + h)`     | ``h`` rivals have a greater weight than the link      |
    | 9     | 0 or 1                | whether a rival transmitted without a collision       |

    Entries 3 and 4 are both 0 unless the link transmitted without a collision. Entries 6 to 9 exist
    only with ``neighbours=True``. ``observe`` appends the coming ``X / 4`` and ``ln(1 + age) / 4``.

    `state` joins the observations of all links. Each info is that of `WirelessBanditEnv`, about the
    whole network, with the link's own ``queue`` added.

    ## Reward

    Each reward of `WirelessBanditEnv` is a sum over links. ``reward_scope`` says which terms of
    that sum a link gets.

    ## Start and end

    An episode starts with ``initial_queues``. After ``slots`` slots, all agents are truncated
    together. No agent ever terminates.

    >>> env = parallel_env("ring:3")
    >>> observations, infos = env.reset(seed=0)
    >>> actions = {"link_0": 1, "link_1": 1, "link_2": 0}
    >>> observations, rewards, terminated, truncated, infos = env.step(actions)
    >>> infos["link_0"]["collisions"]
    2

    Args:
        network: As in `WirelessBanditEnv`.
        neighbours: Whether a link also observes what its rivals tell it.
        reward: ``"backlog"``, ``"throughput"``, ``"weighted"``, ``"loss"``, or a measure of your
            own. With a buffer or a deadline, the default is ``"loss"``.
        reward_scope: ``"shared"`` for all terms, ``"local"`` for the link's own, or
            ``"neighbourhood"`` for its own and its rivals'.
        slots: The slots in an episode: by default 5,000.
        max_cycles: PettingZoo's name for ``slots``.
        **settings: The other arguments of `WirelessBanditEnv`.

    Attributes:
        env: The `WirelessBanditEnv` inside, with the true rates. `TensorBoardWrapper` can wrap it.
    """

    metadata = {**WirelessBanditEnv.metadata, "name": PARALLEL, "is_parallelizable": True}  # noqa: RUF012

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        neighbours: bool = False,
        reward: RewardSpec = BACKLOG_OR_LOSS,
        reward_scope: str = "shared",
        slots: int | None = None,
        max_cycles: int | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(neighbours, bool):
            raise InputError(f"neighbours must be True or False, not {neighbours!r}.")
        if reward_scope not in SCOPES:
            raise unknown("reward_scope", reward_scope, SCOPES)
        if slots is not None and max_cycles is not None:
            raise InputError("slots and max_cycles mean the same. Give only one of them.")
        signatures = map(inspect.signature, (WirelessBanditEnv, WirelessBanditParallelEnv))
        known = {name for each in signatures for name in each.parameters} - {"misspelt", "settings"}
        for name in settings.keys() - known:
            raise unknown("argument", name, known)
        if slots is None:
            slots = DEFAULT_WEIGHTS_SLOTS if max_cycles is None else max_cycles
        self.env: Any = WirelessBanditEnv(network, reward=reward, slots=slots, **settings)
        if reward_scope != "shared" and not isinstance(self.env.reward, str):
            raise InputError(
                f"{self.env.reward!r} is one number for all links, so its reward_scope is shared."
            )
        self.neighbours, self.reward_scope = neighbours, reward_scope
        self.render_mode = self.env.render_mode
        self.possible_agents = [f"link_{link}" for link in range(self.network.num_links)]
        self.agents: list[str] = []
        # Each agent has spaces of its own, so that seeding one does not seed the others.
        action, seen = link_spaces(neighbours, self.env.scenario.shapes)
        self.action_spaces = {name: copy.copy(action) for name in self.possible_agents}
        self.observation_spaces = {name: copy.copy(seen) for name in self.possible_agents}
        self.state_space = spaces.Box(0, np.tile(seen.high, self.network.num_links))
        self._rivals = conflict_matrix(self.network) if reward_scope == "neighbourhood" else None
        self._rows: Singles | None = None

    @property
    def network(self) -> Network:
        """The graph, which holds no rates."""
        return self.env.unwrapped.network

    def action_space(self, agent: str) -> spaces.Discrete:
        """Return ``Discrete(2)``."""
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Box:
        """Return a ``Box`` of 6 numbers, or of 10 with ``neighbours``."""
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Singles], dict[str, dict[str, int]]]:
        """Start an episode. ``options`` are ignored, since some libraries always pass their own."""
        observation, info = self.env.reset(seed=seed)
        self.np_random = self.env.np_random  # SuperSuit's frame_skip_v0 draws from it.
        self.agents = list(self.possible_agents)
        self._observer = LinkObserver(self.network, self.neighbours)
        return self._observations_and_infos(np.zeros(len(self.agents), np.bool_), observation, info)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[
        dict[str, Singles],
        dict[str, float],
        dict[str, bool],
        dict[str, bool],
        dict[str, dict[str, int]],
    ]:
        """Play one slot. ``actions`` has a 0 or a 1 for each agent."""
        if not self.agents:
            raise gym.error.ResetNeeded(
                "no episode is under way. Call env.reset() first. If you use SuperSuit's "
                "black_death_v3, remove it: it hides the end of an episode, and no link dies."
            )
        names, action = self.agents, self._joint_action(actions)
        observation, total, _, is_over, info = self.env.step(action)
        observations, infos = self._observations_and_infos(action == 1, observation, info)
        rewards = dict(zip(names, self._rewards(total).tolist(), strict=True))
        self.agents = [] if is_over else names
        ended, cut_short = dict.fromkeys(names, False), dict.fromkeys(names, is_over)
        return observations, rewards, ended, cut_short, infos

    def state(self) -> Singles:
        """Return the observations of all links, one after another, for a central critic."""
        if self._rows is None:
            raise gym.error.ResetNeeded("call env.reset() first.")
        return self._rows.flatten()

    def render(self) -> Any:
        """Show the queues, and whether each link's last transmission succeeded or collided."""
        return self.env.render()

    def close(self) -> None:
        """Close the environment inside, and any log of it."""
        self.env.close()

    __setstate__ = restore

    def _joint_action(self, actions: Mapping[str, Any]) -> Any:
        if not isinstance(actions, Mapping):
            raise InputError(f"step takes a dict from agents to actions, not {actions!r}.")
        for name in actions.keys() - self.action_spaces.keys():
            raise InputError(f"there is no agent {name!r}. They are link_0 to {self.agents[-1]}.")
        joined = np.zeros(len(self.agents), np.int8)
        for link, name in enumerate(self.agents):
            value = actions.get(name)
            # Some libraries give each action an axis of length 1.
            number = np.asarray(value).item() if np.size(value) == 1 else None  # type: ignore[arg-type]
            if number not in (0, 1):
                given = f"not {value!r}" if name in actions else "but has none"
                raise InputError(f"{name} needs the action 0 or 1, {given}.")
            joined[link] = number
        return joined

    def _observations_and_infos(
        self, tried: Any, observation: ObservationDict, info: dict[str, int]
    ) -> tuple[dict[str, Singles], dict[str, dict[str, int]]]:
        queues, schedule = observation["queues"], observation["schedule"] == 1
        rows = self._observer.see(tried, queues, schedule, observation["outcomes"])
        self._rows = with_columns(rows, observation, self.env.unwrapped.scenario.shapes)
        infos = (info | {"queue": queue} for queue in queues.tolist())
        return (
            dict(zip(self.agents, self._rows.copy(), strict=True)),
            dict(zip(self.agents, infos, strict=True)),
        )

    def _rewards(self, total: float) -> Floats:
        if self.reward_scope == "shared":
            return np.full(len(self.agents), total)
        now, reward = self.env.unwrapped.simulation, self.env.unwrapped.reward
        if reward == "backlog":
            own = (-now.shown).astype(np.float64)
        elif reward == "loss":
            own = (
                0.0 - now.limits.drops[now.links["queue"]]
                if now.limits
                else np.zeros(len(now.links))
            )
        elif reward == "throughput":
            own = (now.links["sent"] * now.schedule).astype(np.float64)
        else:
            own = now.links["share"] * now.outcomes
        return own if self._rivals is None else own + self._rivals @ own


parallel_env = WirelessBanditParallelEnv
register_with_pettingzoo()
