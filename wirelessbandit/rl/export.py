"""Export a torch policy of `train` as NumPy arrays."""

from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from ..policies.perceptron import Layer
from ..policies.storage import Policy
from ..support.arrays import Ints
from .shared_policy import CENTRE, SharedPolicy


def export(policy: ActorCriticPolicy, ends: Ints | None, command: str) -> Policy:
    """Copy the layers that compute the mean action. Their activation function must be ReLU."""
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
