"""From a torch policy that `train` made to plain arrays."""

from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from ..policies.perceptron import Layer
from ..policies.storage import Policy
from ..support.arrays import Ints
from .shared_policy import CENTRE, SharedPolicy


def export(policy: ActorCriticPolicy, ends: Ints | None, command: str) -> Policy:
    """Copy the layers that lead to the mean action. A ReLU must stand between them."""
    trunk = policy.trunk if isinstance(policy, SharedPolicy) else policy.mlp_extractor.policy_net
    layers = tuple(
        Layer(layer.weight.detach().numpy().T.copy(), layer.bias.detach().numpy().copy())
        for layer in (*trunk, policy.action_net)
        if isinstance(layer, nn.Linear)
    )
    if isinstance(policy, SharedPolicy):
        first = layers[0]
        first.biases[:] -= CENTRE * first.weights.sum(axis=0)
    return Policy(layers, ends, command)
