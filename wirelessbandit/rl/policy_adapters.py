"""Let a policy play ``WirelessBandit-v0`` exactly as it plays the environment of its training.

Each adapter builds the observation of that environment, and decodes the action in the same way.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..envs.link_observation import ONE_LINK, LinkObserver, with_columns
from ..envs.view import EnvView
from ..envs.weights_env import UNSCALED, V1_SCALE, widened
from ..network.flows import Flows
from ..playing.contract import checked_observation
from ..playing.frame_env import as_queues, make_inner_agent, observe_frame
from ..policies.neighbourhood import FEATURES, describe, make_neighbourhood
from ..scheduling.greedy import make_greedy, priority_schedule
from ..simulation.actions import checked_numbers, checked_schedule
from ..simulation.decoders.biases import choose_moves, make_bias_decoder
from ..simulation.decoders.choices import Choices
from ..simulation.knowledge import as_blocks, make_knowledge, see_slot
from ..simulation.options import OBSERVABLE
from ..simulation.scenario import Shapes
from ..simulation.sight import Observation, seen_channel
from ..support.arrays import Bools, Ints, Singles

Predict: TypeAlias = Callable[[Any], Any]


class _Adapter:
    _shapes = ONE_LINK  # In the pickles of the releases, which observe nothing more.

    def __init__(self, env: EnvView, predict: Predict) -> None:
        self._shapes = env.shapes
        self._links, self._predict = env.network.num_links, predict
        self._knowledge = make_knowledge(np.zeros(self._links, dtype=np.int64))

    def _learn(self, observation: Mapping[str, Any]) -> Observation:
        seen = checked_observation(observation, Shapes(self._links, self._links))
        see_slot(self._knowledge, seen.queues, seen.schedule, seen.outcomes)
        return seen


class ScheduleAdapter(_Adapter):
    """For a policy of ``WirelessBandit-v0`` itself, or of ``WirelessBanditRouting-v0``."""

    def __call__(self, observation: Mapping[str, Any]) -> ArrayLike:
        unseen = {*OBSERVABLE} - {*self._shapes.observed}  # Its training did not have them.
        return self._predict({key: observation[key] for key in observation if key not in unseen})


class MaskedAdapter(_Adapter):
    """For a policy of ``WirelessBanditMasked-v0``."""

    def __init__(self, env: EnvView, predict: Predict) -> None:
        super().__init__(env, predict)
        self._choices = Choices(env.network)

    def __call__(self, observation: Mapping[str, Any]) -> Bools:
        self._choices.start(self._learn(observation).queues)
        blocks = self._knowledge.table.ravel() * V1_SCALE
        while True:
            shown = widened(self._choices.observe(blocks), observation, self._shapes, V1_SCALE)
            if self._choices.choose(self._predict(shown)):
                break
        return self._choices.chosen.copy()


class WeightsAdapter(_Adapter):
    """For a policy of ``WirelessBanditWeights-v0``."""

    def __init__(self, env: EnvView, predict: Predict) -> None:
        super().__init__(env, predict)
        self._greedy = make_greedy(env.network)

    def __call__(self, observation: Mapping[str, Any]) -> Bools:
        queues = self._learn(observation).queues
        priorities = checked_numbers(self._predict(self._observe(observation)), (self._links,))
        schedule = np.zeros(self._links, dtype=np.bool_)
        priority_schedule(self._greedy, priorities, queues, schedule)
        return schedule

    def _observe(self, observation: Mapping[str, Any]) -> Singles:
        return widened(self._knowledge.table.flatten(), observation, self._shapes, UNSCALED)


class WeightsV1Adapter(WeightsAdapter):
    """For a policy of ``WirelessBanditWeights-v1``."""

    def _observe(self, observation: Mapping[str, Any]) -> Singles:
        return super()._observe(observation) * V1_SCALE


class SharedAdapter(WeightsAdapter):
    """For a policy that sees a row of features for each link, as `TrainingEnv` shows them."""

    def __init__(self, env: EnvView, predict: Predict) -> None:
        super().__init__(env, predict)
        self._around = make_neighbourhood(env.network)

    def _observe(self, observation: Mapping[str, Any]) -> Singles:
        features = np.zeros((self._links, FEATURES), dtype=np.float32)
        describe(self._around, self._knowledge.table, features)
        return features


class LinkAdapter:
    """For a policy that all links of `parallel_env` share. It gets a row for each link."""

    def __init__(self, env: EnvView, predict: Predict, neighbours: bool) -> None:
        self._shapes, self._predict = env.shapes, predict
        self._observer = LinkObserver(env.network, neighbours)
        self._tried = np.zeros(env.network.num_links, dtype=np.bool_)

    def __call__(self, observation: Mapping[str, Any]) -> Bools:
        seen = checked_observation(observation, self._shapes)
        rows = self._observer.see(self._tried, seen.queues, seen.schedule, seen.outcomes)
        rows = with_columns(rows, observation, self._shapes)
        self._tried = checked_schedule(self._predict(rows), self._tried.shape) == 1
        return self._tried.copy()


class BiasAdapter:
    """For a policy of ``WirelessBanditRoutingWeights-v0``."""

    def __init__(self, env: EnvView, predict: Predict, flows: Flows) -> None:
        self._shapes, self._predict = env.shapes, predict
        links, queues = env.shapes[:2]
        self._knowledge = make_knowledge(np.zeros(queues, dtype=np.int64), links)
        self._decoder = make_bias_decoder(env.network, flows, np.zeros(links, np.int64), False)

    def __call__(self, observation: Mapping[str, Any]) -> Ints:
        seen, (links, queues) = checked_observation(observation, self._shapes), self._shapes[:2]
        see_slot(self._knowledge, seen.queues, seen.schedule, seen.outcomes)
        shown = as_blocks(self._knowledge.table, queues, links) * V1_SCALE
        shown = widened(shown, observation, self._shapes, V1_SCALE)
        biases = checked_numbers(self._predict(shown), (links,))
        choose_moves(self._decoder, self._knowledge, seen.queues, biases, seen_channel(seen))
        return self._decoder.action.copy()


class FrameAdapter(_Adapter):
    """For a policy of ``WirelessBanditFrame-v0``."""

    def __init__(self, env: EnvView, predict: Predict, inner: str, seed: int | None) -> None:
        super().__init__(env, predict)
        self._inner = make_inner_agent(inner)
        self._inner.reset(env, seed=seed)
        self._shown = np.zeros(self._links, dtype=np.int64)

    def __call__(self, observation: Mapping[str, Any]) -> ArrayLike:
        seen = self._learn(observation)
        if seen.frame_slot == 0:
            action = self._predict(observe_frame(self._knowledge, seen.queues))
            self._shown = as_queues(action, self._links)
        return self._inner.act({**observation, "queues": self._shown.copy()})
