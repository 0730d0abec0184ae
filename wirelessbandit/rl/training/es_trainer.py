"""Evolution strategies with mirrored samples (Salimans et al., 2017), a round at a time.

A pair of samples adds and subtracts the same noise to the parameters. Both play one episode with
the same arrivals. The logarithm of the ratio of their costs says which is better, and does not
depend on the network's scale. Optimizer libraries rank all samples on one task, so they cannot use
pairs that play different networks.
"""

import io
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ...policies.perceptron import Layer
from ...policies.storage import Policy
from ...policies.weigher import INPUTS
from ...simulation.scenario import Scenario
from ...support.arrays import Floats
from .es_episodes import cost, scenarios_of_pairs
from .setup import ES_UPDATE_STEPS, TrainingSetup

SHAPES = tuple(itertools.pairwise((INPUTS, 12, 2)))
PARAMETERS = sum((inputs + 1) * outputs for inputs, outputs in SHAPES)
FIRST_SPREAD, NOISE = 0.2, 0.1
# The learning rate is STEP / (1 + updates / HALVING_UPDATES). It does not depend on the total
# number of steps, so an extended training equals one that was longer from the start.
STEP, HALVING_UPDATES = 0.07, 100
MOMENTUM, SCALE_MOMENTUM = 0.8, 0.95
# One episode in which queues blow up must not outweigh all the others.
MOST_LOG_RATIO = 0.3
LEAST_COST = 1e-3


class EsTrainer:
    """The state of a training: a new one, or the one in a checkpoint."""

    def __init__(self, setup: TrainingSetup, checkpoint: Path | None, workers: int) -> None:
        self._setup, self._workers = setup, workers
        first = setup.generator(0).normal(0, FIRST_SPREAD, PARAMETERS)
        # The search moves `centre`. The policy is its running `average`, which is less noisy.
        self._state = {"centre": first, "average": first.copy(), "direction": np.zeros(PARAMETERS)}
        self._state |= {"scale": np.zeros(1), "updates": np.zeros(1)}
        if checkpoint is not None:
            with checkpoint.open("rb") as file, np.load(file) as stored:
                for name, array in self._state.items():
                    array[:] = stored[name].reshape(array.shape)

    @property
    def steps(self) -> int:
        """The slots that it has played."""
        return int(self._state["updates"][0]) * ES_UPDATE_STEPS

    def learn_round(self, most_steps: int, tell: Callable[[int], None]) -> dict[str, float]:
        """Learn for a round, or up to ``most_steps`` in all. Return its statistics, by tag."""
        end, costs = min(most_steps, self.steps + self._setup.round_steps), []
        pool = ThreadPoolExecutor(self._workers)  # Kernels do not hold the GIL.
        try:
            while self.steps < end:
                costs.append(self._update(pool))
                tell(self.steps)
        finally:
            pool.shutdown(cancel_futures=True)
        logs = np.concatenate(costs)
        return {
            f"train/{str(self._setup.objective).strip('<>')}": math.exp(logs.mean()),
            "train/log_ratio": float(abs(np.diff(logs)).mean()),
            "train/learning_rate": self._learning_rate(),
        }

    def model_bytes(self) -> bytes:
        """Return the content of a checkpoint: plain arrays."""
        np.savez(buffer := io.BytesIO(), **self._state)  # type: ignore[arg-type]
        return buffer.getvalue()

    def policy(self) -> Policy:
        """Return the policy as plain arrays."""
        layers = _layers(self._state["average"])
        return Policy(layers, None, self._setup.command(self.steps), gives_weights=True)

    def _update(self, pool: ThreadPoolExecutor) -> Floats:
        """Take one step. Return the logarithms of the costs, a row for each pair."""
        state = self._state
        number = int(state["updates"][0]) + 1
        generator = self._setup.generator(number)
        scenarios = list(scenarios_of_pairs(self._setup, number, generator))
        noises = generator.normal(size=(len(scenarios), PARAMETERS))
        seeds = generator.integers(2**32, size=len(scenarios)).tolist()
        # The longest episodes go first, so that all workers finish together.
        pairs = pool.map(self._play_pair, scenarios[::-1], noises[::-1], seeds[::-1])
        logs = np.log(np.array(list(pairs))[::-1] + LEAST_COST)
        ratios = np.clip(logs[:, 0] - logs[:, 1], -MOST_LOG_RATIO, MOST_LOG_RATIO)
        gradient = (ratios[:, None] * noises).sum(axis=0)
        # Adam, with one scale for all parameters, so that those without effect do not drift.
        state["updates"] += 1
        state["direction"] += (1 - MOMENTUM) * (gradient - state["direction"])
        state["scale"] += max(1 - SCALE_MOMENTUM, 1 / number) * (
            (gradient**2).mean() - state["scale"]
        )
        state["centre"] -= (
            self._learning_rate() * state["direction"] / (np.sqrt(state["scale"]) + 1e-12)
        )
        state["average"] += min(1, 10 / number) * (state["centre"] - state["average"])
        return logs

    def _play_pair(self, scenario: Scenario, noise: Floats, seed: int) -> list[float]:
        samples = (self._state["centre"] + sign * NOISE * noise for sign in (1, -1))
        return [cost(_layers(each), scenario, seed, self._setup.objective) for each in samples]

    def _learning_rate(self) -> float:
        return STEP / (1 + self._state["updates"][0] / HALVING_UPDATES)


def _layers(parameters: Floats) -> tuple[Layer, ...]:
    layers, rest = [], parameters.astype(np.float32)
    for inputs, outputs in SHAPES:
        weights, biases, rest = np.split(rest, [inputs * outputs, (inputs + 1) * outputs])
        layers.append(Layer(weights.reshape(inputs, outputs), biases))
    return tuple(layers)
