"""An actor and critic in one small network, which every link of every graph shares."""

import itertools
from typing import Any, cast

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import DiagGaussianDistribution, Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from ..errors import InputError
from ..policies.neighbourhood import FEATURES, WAITING

DEFAULT_WIDTHS = [16, 16]
CENTRE = 0.5
"""Subtracted from every feature. Centred inputs make learning faster."""


def shared_spaces(links: int) -> tuple[spaces.Box, spaces.Box]:
    """Return the action space, and the space of a row of features for each link."""
    return spaces.Box(-1, 1, (links,), np.float32), spaces.Box(0, 1, (links, FEATURES), np.float32)


class SharedPolicy(ActorCriticPolicy):
    """Gives each waiting link a priority from that link's row of a `TrainingEnv` observation.

    No parameter depends on the number of links. A link without packets is left out of the action's
    probability, since its priority changes nothing. A state's value is a sum over the links.

    It takes the arguments of `ActorCriticPolicy`, with a list of layer widths as ``net_arch``.
    `TrainingEnv` has an example.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        defaults: dict[str, Any] = {"net_arch": DEFAULT_WIDTHS, "activation_fn": nn.ReLU}
        super().__init__(*args, **defaults | kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        if (self.observation_space.shape or ())[1:] != (FEATURES,):
            raise InputError(
                "SharedPolicy needs the observations of a TrainingEnv. Train it on one."
            )
        if self.use_sde or not isinstance(self.net_arch, list):
            raise InputError("SharedPolicy takes a list of widths as net_arch, and has no use_sde.")
        widths = [FEATURES, *self.net_arch]
        self.trunk = nn.Sequential()
        for inputs, outputs in itertools.pairwise(widths):
            self.trunk.extend([nn.Linear(inputs, outputs), self.activation_fn()])
        self.action_net, self.value_net = nn.Linear(widths[-1], 1), nn.Linear(widths[-1], 1)
        self.log_std = nn.Parameter(torch.tensor([self.log_std_init], dtype=torch.float32))
        for part, gain in ((self.trunk, 2**0.5), (self.action_net, 0.01), (self.value_net, 0.01)):
            for layer in part.modules():
                self.init_weights(layer, gain)
        settings: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Return the actions, the values, and the actions' log-probabilities."""
        places, normal, values = self._distribution_and_values(obs)
        chosen = normal.loc if deterministic else normal.sample()
        actions = obs.new_zeros(obs.shape[:2]).index_put(places, chosen)
        return actions, values, _sum_over_links(normal.log_prob(chosen), places, obs)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the values, the actions' log-probabilities, and the entropies."""
        obs = cast(Tensor, obs)
        places, normal, values = self._distribution_and_values(obs)
        log_probabilities = _sum_over_links(normal.log_prob(actions[places]), places, obs)
        return values, log_probabilities, _sum_over_links(normal.entropy(), places, obs)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """Return the values."""
        return self._distribution_and_values(cast(Tensor, obs))[2]

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        """Return the distribution of all links' priorities. An empty link's has a mean of 0."""
        means = self.forward(cast(Tensor, obs), deterministic=True)[0]
        return DiagGaussianDistribution(means.shape[1]).proba_distribution(means, self.log_std)

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        return self.forward(cast(Tensor, observation), deterministic)[0]

    def _distribution_and_values(self, obs: Tensor) -> tuple[tuple[Tensor, ...], Any, Tensor]:
        """Return where the waiting links are, their priorities' distribution, and the values."""
        places = torch.nonzero(obs[..., WAITING], as_tuple=True)
        hidden = self.trunk(obs[places] - CENTRE)
        means = self.action_net(hidden)[:, 0]
        normal = torch.distributions.Normal(means, self.log_std.exp(), validate_args=False)
        return places, normal, _sum_over_links(self.value_net(hidden)[:, 0], places, obs)[:, None]


def _sum_over_links(per_link: Tensor, places: tuple[Tensor, ...], obs: Tensor) -> Tensor:
    return obs.new_zeros(len(obs)).index_add(0, places[0], per_link)
