"""Dynamics that the product has never seen go through its loop, batches, workers and store.

Here each link has two queues, of which only the second gets packets, and an action picks one.
"""

import dataclasses
import json
import random
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces

import wirelessbandit as wb
from tests.helpers import SCHEDULE, make
from wirelessbandit.simulation import scenario
from wirelessbandit.simulation.link_dynamics import LINKS
from wirelessbandit.simulation.slot import make_simulation
from wirelessbandit.toolkit import happens, kernel, subkey

SETTINGS = {"network": "ring:4", "load": 0.5, "frame_length": 50, "slots": 2000}


class Lanes(NamedTuple):
    queues: np.ndarray
    schedule: np.ndarray
    outcomes: np.ndarray
    links: np.ndarray
    tally: np.ndarray
    thresholds: np.ndarray


def make_lanes(scenario, *keys):
    one = make_simulation(scenario, *keys)
    queues = np.zeros(2 * len(one.queues), dtype=np.int64)
    return Lanes(queues, one.schedule, one.outcomes, one.links, one.tally, one.arrival_thresholds)


@kernel
def member(batch, index):
    own = batch.queues[index], batch.schedule[index], batch.outcomes[index], batch.links[index]
    return Lanes(own[0], own[1], own[2], own[3], batch.tally[index], batch.thresholds)


@kernel
def play_slot(state, action):
    tally, arrivals, departures = state.tally[0], 0, 0
    if tally.frame_slot == 0:
        tally.backlog_sum = tally.departures = 0
    for link in range(len(action)):
        if action[link] and state.queues[2 * link + action[link] - 1]:
            state.queues[2 * link + action[link] - 1] -= 1
            departures += 1
        arrives = happens(subkey(tally.arrival_key, tally.slot), link, state.thresholds[link])
        state.queues[2 * link + 1] += arrives
        arrivals += arrives
    tally.backlog += arrivals - departures
    tally.backlog_sum += tally.backlog
    tally.departures += departures
    tally.slot += 1
    tally.frame_slot = tally.slot % tally.frame_length
    return 0.0, tally.backlog, arrivals, departures, 0


def lane_spaces(scenario):
    seen = LINKS.spaces(scenario)[1].spaces | {"queues": spaces.Box(0, 2**62, (8,), np.int64)}
    return spaces.MultiDiscrete([3] * 4), spaces.Dict(seen)


LANES = dataclasses.replace(
    LINKS,
    name="lanes",
    environment="Lanes-v0",
    capacity=lambda instance: wb.Capacity(1.0, 1.0, wb.capacity(instance).bottleneck),
    offered=lambda scenario: np.kron(scenario.arrivals, [0, 1]),
    make_state=make_lanes,
    play_slot=play_slot,
    member=member,
    spaces=lane_spaces,
    action_type=np.int64,
    check_action=lambda scenario, action, shape: np.reshape(action, shape),
    make_probe=None,
    watch=None,
    shares_seed=False,
)
AGENT = """
import random, numpy as np, wirelessbandit as wb
from wirelessbandit.toolkit import kernel
class Lane(wb.CompiledAgent):
    made_for = "lanes"
    def __init__(self, lane=2):
        self.lane = lane
    def initial_state(self, env, seed):
        with open("seeds", "a") as file:
            print(seed, random.random(), file=file)
        return (self.lane,)
    @staticmethod
    @kernel
    def decide(state, observation, action):
        for link in range(len(action)):
            action[link] = state[0] * (observation.queues[2 * link + 1] > 0)
"""


@pytest.fixture(autouse=True)
def lanes(workspace, monkeypatch):
    monkeypatch.setattr(scenario, "dynamics_of", lambda instance: LANES)
    Path("lane.py").write_text(AGENT)


def test_compiled_and_stepped_runs_agree():
    compiled, stepped = (
        list(wb.play(env, wb.make_agent("lane.py"), seed=0))
        for env in (make(**SETTINGS), gym.Wrapper(make(**SETTINGS)))
    )
    assert compiled == stepped
    assert compiled[-1].queues.shape == (8,)
    assert np.mean([frame.throughput for frame in compiled]) == pytest.approx(2, rel=0.05)


def test_a_batch_returns_what_single_environments_do():
    both = [
        gym.make_vec(SCHEDULE, 3, mode, **SETTINGS | {"slots": 20})
        for mode in ("vector_entry_point", "sync")
    ]
    np.testing.assert_equal(*(envs.reset(seed=0) for envs in both))
    for actions in np.random.default_rng(0).integers(3, size=(50, 3, 4)):
        np.testing.assert_equal(*(envs.step(actions) for envs in both))


def test_workers_the_store_and_the_stability_rule_work_on_its_queues(no_workers, no_report):
    agents = ["lane.py", "lane.py:lane=1"]
    settings = {"networks": "ring:4", "loads": [0.3, 0.6], "frame_lengths": 50, "slots": 2000}
    wb.compare(agents=agents, runs=3, out="out", **settings)
    found = wb.load_results("out")
    assert (found.missing, [str(edge) for edge in found.edges]) == (
        0,
        ["above 0.600", "below 0.300"],
    )
    assert json.loads(Path("out/experiment.json").read_text())["environment"] == "Lanes-v0"
    starved = json.loads(Path("out/results.json").read_text())["results"][-1]
    assert starved["worst_link_growth"] == pytest.approx(1, abs=0.1)

    given = [line.split() for line in Path("seeds").read_text().splitlines()]
    assert {int(seed) for seed, _ in given} == set(map(LANES.agent_seed, (0, *found.seeds)))
    assert not {int(seed) for seed, _ in given} & {0, *found.seeds}
    assert not {float(draw) for _, draw in given} & {random.Random(s).random() for s in found.seeds}


def test_an_agent_for_other_dynamics_is_refused(monkeypatch):
    for agent in (wb.make_agent("mwm"), wb.make_agent("puppet.py")):
        with pytest.raises(wb.InputError, match="made for links, but this scenario has lanes"):
            wb.play(make(**SETTINGS), agent)
    monkeypatch.setattr(scenario, "dynamics_of", lambda instance: LINKS)
    with pytest.raises(wb.InputError, match="made for lanes, but this scenario has links"):
        wb.make_agent("lane.py").reset(make())
