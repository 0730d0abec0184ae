"""What a training is: its networks, policy and seed, and the episodes of each of its rounds."""

import json
import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...envs.vector import WeightsVectorEnv
from ...errors import InputError, real_number, unknown, whole_number
from ...experiments.conditions import Conditions, listed
from ...experiments.network_table import written_out
from ...experiments.part_trials import trial_of
from ...experiments.spec import load_spec
from ...measures.declarations import PERCENTS
from ...network.instance import Instance
from ...network.loading import is_hop_model
from ...network.recordings import looped
from ...network.sources import NetworkSource
from ...simulation.arguments import make_scenario
from ...simulation.options import CONDITIONS, SLOT_OPTIONS
from ...simulation.scenario import Scenario
from ...support.arrays import Ints
from ...support.defaults import DEFAULT_STEPS
from ...support.options import choice
from ...support.packing import pack
from ...support.parts import Part, read_part
from . import random_networks

VARIED = "varied"
MOST_LINKS = 1_000
POLICIES = ("shared", "mlp")
OBJECTIVES: dict[str, int | None] = {
    "backlog": None,
    "loss": None,
    **{f"delay_p{n}": n for n in PERCENTS},
}
"""What evolution strategies can minimize, each with its percentile."""

# A round of PPO has one batch of episodes for each entry, and each batch has one network. The entry
# is the batch's mean initial queue. Some start with packets, so that the policy meets long queues.
MEAN_INITIAL_QUEUES = (0, 0, 0, 0, 0, 0, 0, 1, 4, 16)
BATCH_ENVS = 20
ENVS = BATCH_ENVS * len(MEAN_INITIAL_QUEUES)
EPISODE_SLOTS = 1_000
ROUND_STEPS = ENVS * EPISODE_SLOTS
ROLLOUT_SLOTS = 50
UPDATE_STEPS = ENVS * ROLLOUT_SLOTS

ES_UPDATE_STEPS, ES_ROUND_STEPS, ES_LONGEST_EPISODE = 500_000, 10_000_000, 25_000

# Sets a training's draws apart from the seeds that `compare` derives from the same number.
_SPAWN_KEY = 0x7A1


@dataclass(frozen=True, eq=False)
class TrainingSetup:
    """Checked settings of a training. `make_setup` builds one.

    Attributes:
        sources: The networks, as they were given.
        scenarios: Each of them with its traffic, or None for `VARIED`.
        load: The load, if one was given.
        arrivals: The arrival rate, if one was given.
        policy: ``"shared"`` or ``"mlp"``.
        seed: The seed of all random draws.
        conditions: How all its networks are read, and their models.
        method: ``"ppo"`` or ``"es"``.
        objective: One of the `OBJECTIVES`, or a measure of the user's.
    """

    sources: tuple[NetworkSource, ...]
    scenarios: tuple[Scenario | None, ...]
    load: float | None
    arrivals: float | None
    policy: str
    seed: int
    conditions: Conditions
    method: str = "ppo"
    objective: str | Part = "backlog"

    @property
    def update_steps(self) -> int:
        """The slots between two changes of the policy."""
        return ES_UPDATE_STEPS if self.method == "es" else UPDATE_STEPS

    @property
    def round_steps(self) -> int:
        """The slots between two checkpoints."""
        return ES_ROUND_STEPS if self.method == "es" else ROUND_STEPS

    @property
    def longest_episode(self) -> int:
        """The slots of its longest episodes."""
        return ES_LONGEST_EPISODE if self.method == "es" else EPISODE_SLOTS

    @property
    def name(self) -> str:
        """The start of the default folder's name."""
        first = self.scenarios[0]
        method = "-es" if self.method == "es" else ""
        return f"train{method}-{VARIED if first is None else first.instance.name}"

    @property
    def links(self) -> int:
        """The most links that one of its networks has."""
        return max(
            len(each.arrivals) if each else random_networks.MOST_LINKS for each in self.scenarios
        )

    @cached_property
    def watched(self) -> Scenario:
        """The scenario that shows the progress: the first that is fixed, or else the grid."""
        return next(filter(None, self.scenarios), None) or _scenario(
            "grid", self.load, None, self.conditions
        )

    @property
    def fixed_sources(self) -> list[NetworkSource]:
        """All networks except `VARIED`."""
        return [each for each, fixed in zip(self.sources, self.scenarios, strict=True) if fixed]

    @property
    def probe_seed(self) -> int:
        """The seed on which the progress is shown. Training's own seeds are below 2**32."""
        return 2**32 + self.seed

    @cached_property
    def identity(self) -> dict[str, Any]:
        """All settings that the result depends on, except the number of steps."""
        networks = [written_out(each.instance) if each else VARIED for each in self.scenarios]
        traffic = {"load": self.load, "arrivals": self.arrivals}
        # A fixed network has its options in it. The varied ones get them as they are drawn.
        own = self.conditions.given(SLOT_OPTIONS if all(self.scenarios) else CONDITIONS)
        rest = {**traffic, "networks": networks, "settings": own}
        how = {"method": self.method, "objective": self.objective, "policy": self.policy}
        scenarios = filter(None, (self.watched, *self.scenarios))
        parts = [part for each in scenarios for part in each.own_parts.values()]
        versions = {
            repr(part): f"{pack(part.fresh().source).digest} {trial_of(part, self.watched)}"
            for part in dict.fromkeys([*parts, self.objective])
            if isinstance(part, Part)
        }
        identity = {**how, "seed": self.seed, **rest} | ({"parts": versions} if versions else {})
        return json.loads(json.dumps(identity, default=str))

    def options(self, sources: Iterable[NetworkSource]) -> list[str]:
        """Write networks and traffic as command-line flags. A networkx graph is only named."""
        words = [word for source in sources for word in ("--network", _source_as_text(source))]
        for option, value in (("--load", self.load), ("--arrivals", self.arrivals)):
            words += [] if value is None else [option, str(value)]
        return words + self.conditions.as_words(CONDITIONS)

    def command(self, steps: int) -> str:
        """Write the command line that repeats this training."""
        rest = ["--policy", self.policy, "--steps", str(steps), "--seed", str(self.seed)]
        rest += [
            "--method",
            "es",
            "--objective",
            getattr(self.objective, "spec", self.objective),
        ] * (self.method == "es")
        return shlex.join(["wirelessbandit", "train", *self.options(self.sources), *rest])

    def generator(self, number: int) -> np.random.Generator:
        """Return the generator of one round of PPO or one update of ES. Each is independent."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(_SPAWN_KEY, number))
        return np.random.default_rng(sequence)

    def scenario_of(self, instance: Instance, load: float | None = None) -> Scenario:
        """Give a drawn network the training's models and load. ``load`` is the fallback."""
        return _scenario(instance, self.load or load, None, self.conditions)

    def batches(self, number: int, generator: np.random.Generator) -> list[WeightsVectorEnv]:
        """Set up the environments of a round of PPO."""
        count, batches = len(MEAN_INITIAL_QUEUES), []
        for place, mean in enumerate(generator.permutation(MEAN_INITIAL_QUEUES)):
            scenario = self.scenarios[(number * count + place) % len(self.scenarios)]
            if scenario is None:
                scenario = self.scenario_of(random_networks.draw_instance(generator))
            queues = generator.geometric(1 / (1 + mean), len(scenario.arrivals)) - 1
            envs = WeightsVectorEnv(
                BATCH_ENVS,
                network=scenario.instance,
                arrivals=scenario.arrivals,
                initial_queues=within_buffers(scenario, queues * (scenario.arrivals > 0)),
                slots=EPISODE_SLOTS,
                **scenario.slot_arguments(),
            )
            batches.append(envs)
        return batches


def within_buffers(scenario: Scenario, queues: Ints) -> Ints:
    """Cut initial queues to what the buffers hold."""
    return queues if scenario.buffers is None else np.minimum(queues, scenario.buffers)


def make_setup(
    networks: NetworkSource | Iterable[NetworkSource],
    load: float | None,
    arrivals: float | None,
    policy: str,
    seed: int,
    method: str = "ppo",
    objective: Any = "backlog",
    **settings: Any,
) -> TrainingSetup:
    """Check the settings of a training, and load its networks."""
    objective = read_part("measure", objective) or choice("objective", OBJECTIVES)(objective)
    _check_method(method, policy, objective)
    seed = whole_number("seed", seed, 0)
    sources = tuple(listed(networks))
    if not sources:
        raise InputError("name at least one network to train on.")
    load = None if load is None else real_number("load", load)
    arrivals = None if arrivals is None else real_number("arrivals", arrivals)
    for key in settings.keys() - Conditions.model_fields.keys():
        advice = "To train on a measure of your own, give it as objective." * (key == "reward")
        raise unknown("argument", key, Conditions.model_fields, advice)
    conditions = load_spec(**settings)
    # Episodes are short, so each starts anywhere in a recording.
    parts = conditions.given(CONDITIONS).items()
    conditions = conditions.model_copy(
        update={k: looped(v) for k, v in parts if isinstance(v, Part)}
    )
    is_varied = [isinstance(source, str) and source == VARIED for source in sources]
    if any(is_varied):
        _check_varied(load, arrivals, conditions)
    scenarios = tuple(
        None if varied else _scenario(source, load, arrivals, conditions)
        for source, varied in zip(sources, is_varied, strict=True)
    )
    if conditions.observe:
        raise InputError(
            "the policies of train have no input for what observe adds. Train on "
            "WirelessBanditWeights-v1 with Stable-Baselines3, and play the model as sb3:path=FILE."
        )
    can_drop = conditions.can_drop
    if method == "es" and isinstance(objective, str) and can_drop != (objective == "loss"):
        raise InputError(
            f"the objective {objective} would pay for dropping packets. Use --objective loss."
            if can_drop
            else "no packet is ever lost. Add a buffer or a deadline, or choose another objective."
        )
    if policy == "mlp" and (len(scenarios) > 1 or scenarios[0] is None):
        raise InputError(
            "the mlp policy is tied to one network. Name one, or train the shared one."
        )
    return TrainingSetup(
        sources, scenarios, load, arrivals, policy, seed, conditions, method, objective
    )


def _check_method(method: str, policy: str, objective: str | Part) -> None:
    choice("method", DEFAULT_STEPS)(method)
    choice("policy", POLICIES)(policy)
    if method == "es" and policy != "shared":
        raise InputError("evolution strategies train the shared policy only. Leave out policy.")
    if method == "ppo" and objective != "backlog":
        name = objective if isinstance(objective, str) else repr(objective)
        raise InputError(f"PPO cannot minimize {name}. Add --method es (method='es').")


def _check_varied(load: float | None, arrivals: float | None, conditions: Conditions) -> None:
    if arrivals is not None or not (load is None or 0 < load <= 1):
        raise InputError(f"the {VARIED} networks differ in capacity. Give a load of up to 1.")
    if conditions.interference is not None and not is_hop_model(conditions.interference):
        raise InputError(f"the {VARIED} networks differ in their links. Give a number of hops.")
    for network in ("ring", "grid"):  # Settings that fit both sizes fit any network.
        _scenario(network, load, None, conditions)


def _scenario(
    source: NetworkSource, load: float | None, arrivals: float | None, conditions: Conditions
) -> Scenario:
    if conditions.flows is not None:
        raise InputError(
            "train has no policy for flows. Train on WirelessBanditRoutingWeights-v0 with "
            "Stable-Baselines3, and play the model as sb3:path=model.zip."
        )
    scenario = make_scenario(source, load=load, arrivals=arrivals, **conditions.given(CONDITIONS))
    if len(scenario.arrivals) > MOST_LINKS:
        raise InputError(
            f"{scenario.instance.name} has {len(scenario.arrivals):,} links, and training takes at "
            f"most {MOST_LINKS:,}. Train the shared policy on smaller networks: it runs on any."
        )
    if not scenario.arrivals.any():
        raise InputError("without packets there is nothing to learn. Give a load above 0.")
    return scenario


def _source_as_text(source: NetworkSource) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return f"<{source.name or 'graph'}>"
