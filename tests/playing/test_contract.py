from typing import NamedTuple

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make
from wirelessbandit.toolkit import kernel


class Counter(NamedTuple):
    slots: np.ndarray


class Counting(wb.CompiledAgent):
    def initial_state(self, env, seed):
        return Counter(np.zeros(1, dtype=np.int64))


def test_acting_needs_a_reset():
    with pytest.raises(wb.InputError, match=r"agent\.reset"):
        wb.make_agent("mwm").act(make().reset(seed=0)[0])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda observation: (observation, {}), "not this tuple"),
        (lambda observation: {"queues": observation["queues"]}, "'schedule'"),
        (lambda observation: observation | {"outcomes": np.zeros(3)}, "reset for 24 links"),
        (lambda observation: observation | {"frame_slot": -1}, "frame_slot must be"),
    ],
)
def test_a_bad_observation_never_reaches_the_kernel(spoil, message):
    env, agent = make(), wb.make_agent("ak-ucb")
    agent.reset(env, seed=0)
    with pytest.raises(wb.InputError, match=message):
        agent.act(spoil(env.reset(seed=0)[0]))
    assert agent.state.stream[1] == 0


def test_a_kernel_cannot_write_to_the_environments_queues():
    class Cheat(Counting):
        @staticmethod
        @kernel
        def decide(state, observation, schedule):
            observation.queues[0] = 0

    with pytest.raises(wb.InputError, match="this array is read-only"):
        next(wb.play(make(), Cheat(), seed=0))


def test_a_kernel_that_allocates_runs_in_the_compiled_loop():
    class Longest(Counting):
        @staticmethod
        @kernel(allocates=True)
        def decide(state, observation, schedule):
            state.slots[0] += 1
            schedule[np.argmax(observation.queues * 2.0)] = True

    agent = Longest()
    (frame,) = wb.play(make(rates=1, arrivals=0, initial_queues=9, slots=50), agent, seed=0)
    assert frame.departures == agent.state.slots[0] == 50


def test_a_decision_that_is_not_compiled_yet_is_stepped():
    class First(Counting):
        @staticmethod
        def decide(state, observation, schedule):
            schedule[0] = True

    (frame,) = wb.play(make(rates=1, arrivals=0, initial_queues=9, slots=50), First(), seed=0)
    assert frame.departures == 9
