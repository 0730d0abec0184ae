"""Load the policy of any Stable-Baselines3 model, with its normalization statistics.

Both files hold pickles, which can run any code.
"""

import functools
import inspect
import math
import pickle
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, cast

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from ..envs.link_observation import link_spaces
from ..envs.weights_env import V1_SCALE, weights_spaces
from ..errors import InputError
from ..support.arrays import Ints
from .shared_policy import SharedPolicy, shared_spaces

GRAPH_ATTRIBUTE = "network_ends"
"""Where `train` notes the graph on a model that is tied to it. It is saved with the model."""

# Not needed to act, and as pickled functions they often fail in another version of Python.
SCHEDULES = dict.fromkeys(("learning_rate", "lr_schedule", "clip_range", "clip_range_vf"))


@dataclass(frozen=True, eq=False)
class LoadedModel:
    """A policy, and how its observations are normalized.

    Attributes:
        policy: The torch policy.
        normalizer: The statistics, if it has any.
        stats_path: Their file.
        ends: The `Network.ends` of the graph that it was trained on, if it is known and matters.
        saw_other_numbers: Whether its last observation cannot come from our environments, because
            it does not start with queue lengths.
    """

    policy: BasePolicy
    normalizer: VecNormalize | None
    stats_path: Path | None
    ends: Ints | None
    saw_other_numbers: bool = False

    @property
    def is_shared(self) -> bool:
        """Whether it is the policy that all links share."""
        return isinstance(self.policy, SharedPolicy)

    @property
    def is_for_one_link(self) -> bool:
        """Whether it has the spaces of one agent of `parallel_env`."""
        return _are_spaces_of_one_link(self.policy.action_space, self.policy.observation_space)

    @functools.cached_property
    def takes_masks(self) -> bool:
        """Whether it was trained with action masks."""
        return "action_masks" in inspect.signature(self.policy.predict).parameters

    def fits(self, env: gym.Env[Any, Any]) -> bool:
        """Say whether an environment has the policy's spaces."""
        own = self.policy.observation_space, self.policy.action_space
        return own == (env.observation_space, env.action_space)

    def seed(self, seed: int) -> None:
        """Seed torch, and draw anew any noise that the policy holds."""
        torch.manual_seed(seed % 2**64)
        if getattr(getattr(self.policy, "actor", self.policy), "use_sde", False):
            cast(Any, self.policy).reset_noise()

    def stretch_to(self, links: int) -> None:
        """Give a shared policy the spaces of a network of this size. Any other keeps its own."""
        if isinstance(self.policy, SharedPolicy):
            self.policy.action_space, self.policy.observation_space = shared_spaces(links)


def load_model(
    path: Path, stats: Path | Literal[False] | None, is_wrapped: bool = False
) -> LoadedModel:
    """Load a model and its normalization statistics.

    ``stats`` is their file, False if the model has none, or None to search beside the model.
    """
    data, policy = _load_policy(path)
    # Behind a wrapper, the numbers do not show whether VecNormalize has changed them.
    normalized = data.get("_last_original_obs") is not None if is_wrapped else _is_normalized(data)
    if stats is None and normalized is not False:
        stats = _stats_beside(path) if normalized else None
        if stats is None:
            raise InputError(
                f"{path} {'was' if normalized else 'may have been'} trained on normalized "
                "observations. Save its statistics with VecNormalize.save, and add "
                "stats_path=FILE.pkl to the agent's parameters. If it has none, add "
                "stats_path=false."
            )
    normalizer = _load_stats(stats, policy) if stats else None
    ends = data.get(GRAPH_ATTRIBUTE)
    is_strange = data.get("_last_original_obs") is None and not _starts_with_queues(data)
    return LoadedModel(
        policy, normalizer, stats or None, None if ends is None else np.array(ends), is_strange
    )


def _load_policy(path: Path) -> tuple[dict[str, Any], BasePolicy]:
    try:
        with zipfile.ZipFile(path) as archive:
            if "weights_0.npy" in archive.namelist():
                raise InputError(f"{path} is an exported policy. Play it as ppo:path={path}.")
        with path.open("rb") as file:
            data, parameters, _ = load_from_zip_file(file, custom_objects=SCHEDULES, device="cpu")
        if data is None:
            raise ValueError("it has no entry called data")
        settings = dict(data["policy_kwargs"])
        if issubclass(data["policy_class"], ActorCriticPolicy):
            settings["use_sde"] = data["use_sde"]
        if not _learns_without_gradients(data["policy_class"]):
            settings["lr_schedule"] = lambda _: 0.0
        policy = data["policy_class"](data["observation_space"], data["action_space"], **settings)
        policy.load_state_dict(parameters["policy"])
    except InputError:
        raise
    except Exception as error:  # Unpickling can raise anything.
        raise InputError(
            f"cannot load {path} as a Stable-Baselines3 model ({type(error).__name__}: {error}). "
            "Name a file from model.save, and install any module that its policy comes from."
        ) from None
    return data, policy


def _learns_without_gradients(policy_class: type) -> bool:
    """Say whether a policy takes no learning rate, as those of ARS do."""
    inits = (vars(each)["__init__"] for each in policy_class.__mro__ if "__init__" in vars(each))
    return not any("lr_schedule" in inspect.signature(each).parameters for each in inits)


def _stats_beside(path: Path) -> Path | None:
    """Try the names that SB3's guide, its CheckpointCallback and RL Zoo use, the closest first."""
    names = [
        re.sub(r"(_\d+_steps)?$", r"_vecnormalize\1.pkl", path.stem, count=1),
        f"{path.stem}/vecnormalize.pkl",
        "vecnormalize.pkl",
        "vec_normalize.pkl",
    ]
    return next(filter(Path.is_file, (path.parent / name for name in names)), None)


def _is_normalized(data: dict[str, Any]) -> bool | None:
    """Judge by the last observation, which SB3 saves with a model. None is "unknown"."""
    if data.get("_last_original_obs") is None:  # Learning in a VecNormalize always sets it.
        return False
    last, space = data.get("_last_obs"), data["observation_space"]
    if last is None:  # It was loaded, and saved again.
        return None
    if isinstance(last, dict):  # Normalizing turns any type into float32.
        return any(last[key].dtype != space[key].dtype for key in last)
    return bool(last.min() < 0) or not _starts_with_queues(data)


def _are_spaces_of_one_link(actions: gym.Space[Any], observations: gym.Space[Any]) -> bool:
    return any((actions, observations) == link_spaces(told) for told in (False, True))


def _starts_with_queues(data: dict[str, Any]) -> bool:
    """Say whether the last observation can be ours, which begins with logarithms of counts."""
    last, actions = data.get("_last_obs"), data["action_space"]
    is_flat = isinstance(data["observation_space"], gym.spaces.Box)
    if not (is_flat and isinstance(last, np.ndarray) and last.ndim == 2):
        return True
    links = actions.n if isinstance(actions, gym.spaces.Discrete) else math.prod(actions.shape)
    if _are_spaces_of_one_link(actions, data["observation_space"]):
        links = 1
    high = data["observation_space"].high.ravel()
    is_v1 = high[0] < weights_spaces(1)[1].high[0]
    count = min(links, np.count_nonzero(high == high[0]))  # Flows can have fewer queues.
    logs = last[:, :count].astype(np.float64) / (V1_SCALE if is_v1 else 1)
    queues = np.expm1(np.minimum(logs, 50))
    return bool(last.min() >= 0) and np.allclose(queues, np.rint(queues))


def _load_stats(path: Path, policy: BasePolicy) -> VecNormalize:
    try:
        normalizer = pickle.loads(path.read_bytes())
    except Exception:  # Unpickling can raise anything.
        normalizer = None
    if not isinstance(normalizer, VecNormalize):
        raise InputError(f"{path} holds no statistics. Name a file from VecNormalize.save.")
    if normalizer.observation_space != policy.observation_space:
        raise InputError(f"{path} is for other observations than the model. Name its own file.")
    if isinstance(policy, SharedPolicy) and normalizer.norm_obs:
        raise InputError(
            f"{path} normalizes observations, which hides from SharedPolicy which links are "
            "waiting. Train it with VecNormalize(envs, norm_obs=False)."
        )
    return normalizer
