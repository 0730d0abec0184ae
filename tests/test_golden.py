"""Stored trajectories of WirelessBandit-v0.

If one changes, published numbers change with it: that needs a new `-vN` id, not a new file.
`python -m tests.test_golden` adds the cases that the file lacks, and rewrites none.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import AGENTS, make, rollout

FILE = Path(__file__).with_name("golden-v0.json")
SCENARIOS = {
    "grid": {"frame_length": 500},
    "grid:3x5": {"frame_length": 300, "load": 1.1},
    "ring": {"frame_length": 600, "arrivals": 0.24, "initial_queues": [300, 200, 100] * 2},
    "random": {"frame_length": 500, "load": 0.5},
}
CASES = [f"{network} {agent}" for network in SCENARIOS for agent in ["scripted", "aloha", *AGENTS]]


class Scripted:
    """Fixed actions, collisions among them, which pin the environment apart from any agent."""

    def reset(self, env, seed=None):
        self.links, self.slot = np.arange(env.action_space.n), 0

    def act(self, observation):
        self.slot += 1
        return (self.links * self.links + self.slot) % 5 == 0


def trajectory(case):
    network, name = case.split()
    env = make(network, slots=1500, **SCENARIOS[network])
    agent = Scripted() if name == "scripted" else wb.make_agent(name)
    digest = hashlib.sha256()
    for _, _, after, _ in rollout(env, agent, seed=7):
        for key in ("queues", "schedule", "outcomes"):
            digest.update(after[key].astype("<i8").tobytes())
    frames = list(wb.play(env, agent, seed=7))
    return {
        "slots": digest.hexdigest()[:32],
        "backlog": [frame.backlog for frame in frames],
        "regret": [round(frame.regret, 6) for frame in frames],
    }


@pytest.mark.parametrize("case", CASES)
def test_the_trajectory_is_the_stored_one(case):
    assert trajectory(case) == json.loads(FILE.read_text())[case]


if __name__ == "__main__":
    stored = json.loads(FILE.read_text()) if FILE.exists() else {}
    stored |= {case: trajectory(case) for case in CASES if case not in stored}
    lines = (f"  {json.dumps(case)}: {json.dumps(value)}" for case, value in stored.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
