"""Batches on several networks as one ``VecEnv``, with the observation and reward of `train`.

That reward is how much a schedule outweighs the greedy one. The noise of the arrivals and the
channel hides the effect of one schedule on the backlog. This reward has no such noise. It is
computed from the observation, so it never uses the true rates.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from ...envs.vector import WeightsV1VectorEnv, WeightsVectorEnv
from ...envs.weights_env import V1_SCALE
from ...errors import InputError, whole_number
from ...network.graph import Network
from ...policies.neighbourhood import (
    FEATURES,
    Neighbourhood,
    describe_all,
    make_neighbourhood,
    weigh,
)
from ...scheduling.greedy import Greedy, make_greedy, priority_schedule
from ...simulation.actions import checked_numbers
from ...simulation.knowledge import ROWS
from ...support.arrays import Bools, Floats, Ints, Singles
from ...support.jit import kernel
from ..adapter import VecEnvAdapter
from ..shared_policy import shared_spaces


class TrainingEnv(VecEnv):
    """Joins vector environments of ``WirelessBanditWeights``, which may differ in network.

    ```python
    batches = [gym.make_vec("WirelessBanditWeights-v1", 32, network=n) for n in ("grid", "ring")]
    model = PPO(SharedPolicy, TrainingEnv(batches), n_steps=64, gamma=0).learn(100_000)
    ```

    Args:
        envs: Results of `gym.make_vec`.
        shared: Whether to observe for `SharedPolicy`: a row of features for each waiting link, and
            zeros for the rest. If not, the observation is the environments' own, for ``MlpPolicy``,
            and all must have the same graph.
        gain: Whether the reward is the gain in weight over the greedy schedule. Use a discount
            factor of 0 with it. If false, the reward is the environments' own. The ``episode``
            statistics always use the environments' own reward.
        links: The number of rows in an observation. By default, and at least, it is the number of
            links in the largest network.
    """

    def __init__(
        self,
        envs: Sequence[VectorEnv[Any, Any, Any]],
        *,
        shared: bool = True,
        gain: bool = True,
        links: int | None = None,
    ) -> None:
        if not isinstance(envs, Sequence) or not envs:
            raise InputError(f"expected a list of results of gym.make_vec, not {envs!r}.")
        self._parts = [_Part(each) for each in envs]
        if (shared or gain) and any(part.has_flows for part in self._parts):
            raise InputError(
                "the shared policy and the gain need one queue for each link, so they cannot be "
                "used with flows. Use VecEnvAdapter and MlpPolicy."
            )
        most = max(part.network.num_links for part in self._parts)
        self._links = most if links is None or not shared else whole_number("links", links, most)
        self._shared, self._gain = shared, gain
        ends = [0, *itertools.accumulate(each.num_envs for each in envs)]
        self._ranges = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._owners = [part.adapter for part in self._parts for _ in range(part.adapter.num_envs)]
        if not shared and len({part.network.ends.tobytes() for part in self._parts}) > 1:
            raise InputError("MlpPolicy is tied to one graph. Give one, or use the shared policy.")
        actions, rows = shared_spaces(self._links)
        super().__init__(ends[-1], rows if shared else envs[0].single_observation_space, actions)

    def reset(self) -> Singles:
        """Start all episodes."""
        for part, own in zip(self._parts, self._ranges, strict=True):
            if self._seeds[own.start] is not None:
                part.adapter.seed(self._seeds[own.start])
            part.observations = np.asarray(part.adapter.reset())
        self._reset_seeds()
        return self._observe()

    def step_async(self, actions: NDArray[Any]) -> None:
        """Check the actions, and store them for `step_wait`."""
        self._actions = checked_numbers(actions, (self.num_envs, self._links))

    def step_wait(self) -> VecEnvStepReturn:
        """Play a slot in every environment."""
        rewards, ended = np.zeros(self.num_envs, np.float32), np.zeros(self.num_envs, np.bool_)
        infos = []
        for part, own in zip(self._parts, self._ranges, strict=True):
            priorities = self._actions[own, : part.network.num_links].copy()
            gains = part.gains(priorities) if self._gain else None
            observations, rewards[own], ended[own], listed = part.adapter.step(priorities)
            part.observations = np.asarray(observations)
            if gains is not None:
                rewards[own] = gains
            for index in np.flatnonzero(ended[own]):
                last = listed[index]["terminal_observation"]
                (seen,) = self._policy_observations(part, last[None])
                listed[index]["terminal_observation"] = seen
            infos += listed
        return self._observe(), rewards, ended, infos

    def close(self) -> None:
        """Close the environments."""
        for part in self._parts:
            part.adapter.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """See `VecEnvAdapter`."""
        return [self._owners[i].get_attr(attr_name, 0)[0] for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """See `VecEnvAdapter`."""
        self._owners[0].set_attr(attr_name, value)

    def env_method(self, method_name: str, *arguments: Any, **keywords: Any) -> list[Any]:
        """See `VecEnvAdapter`."""
        results = [each for part in self._parts for each in part.adapter.env_method(method_name)]
        return [results[index] for index in self._get_indices(keywords.get("indices"))]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """See `VecEnvAdapter`."""
        return self._owners[0].env_is_wrapped(wrapper_class, self._get_indices(indices))

    def _observe(self) -> Singles:
        return np.concatenate(
            [self._policy_observations(part, part.observations) for part in self._parts]
        )

    def _policy_observations(self, part: "_Part", observations: Singles) -> Singles:
        if not self._shared:
            return observations
        features = np.zeros((len(observations), self._links, FEATURES), dtype=np.float32)
        describe_all(part.judge.around, part.tables(observations), features)
        return features


class _Part:
    """The environments of one network, and their latest observations."""

    observations: Singles

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(envs, WeightsVectorEnv):
            raise InputError(
                f"expected gym.make_vec('WirelessBanditWeights-v1') as it comes, not {envs!r}."
            )
        self.adapter = VecEnvAdapter(envs)
        self.network: Network = envs.single.network
        self.has_flows = envs.single.flows is not None
        self.scale = np.float32(V1_SCALE if isinstance(envs, WeightsV1VectorEnv) else 1)
        self.judge = make_judge(self.network)

    def tables(self, observations: Singles) -> Singles:
        return observations.reshape(-1, len(ROWS), self.network.num_links) / self.scale

    def gains(self, priorities: Floats) -> Floats:
        gains = np.zeros(len(priorities))
        judge_all(self.judge, self.tables(self.observations), priorities, gains)
        return gains


class Judge(NamedTuple):
    """Working memory for `judge_all`."""

    around: Neighbourhood
    greedy: Greedy
    waits: Ints
    schedule: Bools


def make_judge(network: Network) -> Judge:
    """Allocate the memory for a network."""
    waits = np.zeros(network.num_links, dtype=np.int64)
    return Judge(make_neighbourhood(network), make_greedy(network), waits, waits.astype(np.bool_))


@kernel
def judge_all(judge: Judge, tables: Singles, priorities: Floats, gains: Floats) -> None:
    """Write the gain of each environment's priorities, given its `Knowledge.table`.

    The weights are those of `weigh`. The unit is the mean weight in their greedy schedule.
    """
    for index in range(len(gains)):
        weigh(judge.around, tables[index])
        for link in range(len(judge.waits)):
            judge.waits[link] = judge.around.weights[link] > 0
        own, _ = _weight_and_size(judge, priorities[index])
        baseline, size = _weight_and_size(judge, judge.around.weights)
        gains[index] = (own - baseline) * size / baseline if size else 0.0


@kernel
def _weight_and_size(judge: Judge, priorities: Floats) -> tuple[float, int]:
    priority_schedule(judge.greedy, priorities, judge.waits, judge.schedule)
    weight, size = 0.0, 0
    for link in range(len(priorities)):
        weight += judge.around.weights[link] * judge.schedule[link]
        size += judge.schedule[link]
    return weight, size
