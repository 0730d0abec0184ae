"""Evaluate each checkpoint of a training, for TensorBoard and for the terminal."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...envs.schedule_env import WirelessBanditEnv
from ...playing.loop import play
from ...playing.registry import make_agent
from ...tracking import events
from .setup import ROUND_STEPS, TrainingSetup

PROBE_SLOTS = ROUND_STEPS


class Evaluation(NamedTuple):
    """A checkpoint's mean backlog, and its TensorBoard log."""

    mean_backlog: float
    log: bytes


def probe(setup: TrainingSetup, policy: Path, steps: int, total: int) -> Evaluation:
    """Play the checkpoint of ``steps`` for a while, on a seed that it never learned from.

    Its frames are logged from step ``steps`` on. So TensorBoard's step axis counts the slots that
    the policy has learned from, as it does for the bandit agents.
    """
    scenario, slots = setup.watched, min(PROBE_SLOTS, total - steps) or PROBE_SLOTS
    env = WirelessBanditEnv.of(dataclasses.replace(scenario, slots=slots))
    frames = list(play(env, make_agent(setup.method, path=policy), setup.probe_seed))
    log = [events.opening_event()]
    if not steps:
        settings = {"agent": setup.method, "policy": setup.policy, "seed": setup.seed}
        facts = {key: scenario.summary()[key] for key in ("network", "links", "load")}
        log += events.parameter_events(settings | facts)
    log += [events.frame_event(frame, steps + frame.slot) for frame in frames]
    backlog = sum(frame.mean_backlog * frame.length for frame in frames) / slots
    return Evaluation(backlog, events.encoded(log))


def statistics_log(statistics: Mapping[str, float], steps: int) -> bytes:
    """Return the TensorBoard log of the trainer's statistics for a round."""
    return events.encoded([events.opening_event(), events.scalar_event(statistics, steps)])
