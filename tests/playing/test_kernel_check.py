"""Each usual mistake in a user's kernel gets a few lines, with its place and its cure."""

import os
import subprocess
from pathlib import Path

import gymnasium as gym
import pytest

import wirelessbandit as wb
from tests.helpers import COMMAND, make

AGENT = """\
from typing import NamedTuple
import numpy as np
import wirelessbandit as wb
from wirelessbandit.toolkit import Floats, Greedy, greedy_schedule, kernel, make_greedy
class State(NamedTuple):
    weights: Floats
    greedy: Greedy
@kernel
def clear(array, count):
    for place in range(count):
        array[place] = 0  # in the helper
@kernel
def zeros(count):
    return np.zeros(count).sum()  # in the maker
class Mine(wb.CompiledAgent):
    def initial_state(self, env, seed):
        return State(np.ones(env.network.num_links), make_greedy(env.network))
    @staticmethod
    @DECORATOR
    def decide(state, observation, schedule):
        BODY
"""
ALLOCATING = "kernel(allocates=True)"
RETURNS, PAST, NEW = "returns a schedule.*Mark", "past the end.*Check the index", "allocates=True"
NUMBER = "returns a number, and .* no link.*Mark"
# The body, its decorator, the text of the line that is to blame if another, and the message.
MISTAKES = {
    "returns flags": ("return observation.queues > 0", ALLOCATING, "", RETURNS),
    "returns numbers": ("return np.argsort(-observation.queues)[:1]", ALLOCATING, "", RETURNS),
    "returns a link": ("return len(schedule) - 1", "kernel", "", NUMBER),
    "clears, returns a link": ("schedule[:] = False; return 3", "kernel", "def decide", NUMBER),
    "replaces": ("schedule = observation.queues > 0", ALLOCATING, "", "replaces schedule.*Mark"),
    "past the end": ("state.weights[len(schedule)] = 1", "kernel", "", PAST),
    "later": ("state.weights[observation.frame_slot // 4] = 1", "kernel", "", f"slot 96.*{PAST}"),
    "in a helper": ("clear(state.weights, 25)", "kernel", "in the helper", PAST),
    "in ours": ("greedy_schedule(state.greedy, state.weights, schedule[:2])", "kernel", "", PAST),
    "allocates": ("schedule[0] = np.zeros(3)[0] > 0", "kernel", "", NEW),
    "computes": ("schedule[0] = (observation.queues * 2)[0] > 0", "kernel", "", NEW),
    "sorts": ("schedule[np.argsort(observation.queues)[-1]] = True", "kernel", "", NEW),
    "empty": ("schedule[0] = len(np.empty(3))", "kernel", "", NEW),
    "max": ("schedule[0] = observation.queues.max()", "kernel", "", NEW),
    "slice": ("state.weights[:] = observation.queues", "kernel", "", NEW),
    "list": ("schedule[0] = len([1, observation.frame_slot])", "kernel", "", NEW),
    "plain return": ("return observation.queues[:]", "kernel", "", RETURNS),
    "helper allocates": ("schedule[0] = zeros(3) > 0", "kernel", "in the maker", NEW),
    "dict": ('schedule[0] = observation["queues"][0]', "kernel", "", r"Write observation\.queues"),
    "read-only": ("observation.queues[0] = 0", "kernel", "", "read-only.*Copy"),
}


def write(body, decorator="kernel"):
    text = AGENT.replace("BODY", body).replace("DECORATOR", decorator)
    Path("mine.py").write_text(text)
    return text.splitlines()


@pytest.mark.usefixtures("workspace")
@pytest.mark.parametrize(("body", "decorator", "line", "message"), MISTAKES.values(), ids=MISTAKES)
@pytest.mark.slow
def test_a_mistake_is_named_with_its_line_and_its_cure(body, decorator, line, message):
    lines = write(body, decorator)
    number = next(n for n, text in enumerate(lines, 1) if (line or body) in text)
    with pytest.raises(wb.InputError, match=rf"(?s)mine\.py, line {number}: .*{message}") as caught:
        wb.play(make(frame_length=100, slots=200), wb.make_agent("mine.py"), seed=0)
    assert len(str(caught.value).splitlines()) == 3


@pytest.mark.usefixtures("workspace")
def test_a_kernel_that_marks_links_may_return_them_too():
    write("schedule[0] = True; return schedule")
    (frame,) = wb.play(make(frame_length=200, slots=200), wb.make_agent("mine.py"), seed=0)
    assert frame.throughput > 0


@pytest.mark.usefixtures("workspace")
@pytest.mark.parametrize("links", ["1", "len(schedule)", "schedule.size", "schedule.shape[0]"])
def test_a_returned_link_is_named_behind_a_wrapper_too(links):
    write(f"return {links} - 1")
    with pytest.raises(wb.InputError, match="returns a number, and marks no link"):
        list(wb.play(gym.Wrapper(make(slots=5)), wb.make_agent("mine.py"), seed=0))


@pytest.mark.usefixtures("workspace")
@pytest.mark.slow
def test_a_kernel_may_count_its_links_and_be_silent_for_longer_than_a_frame():
    write("schedule[0] = observation.queues[0] > 9; return int(schedule[0])")
    frames = wb.play(make(frame_length=5, slots=900), wb.make_agent("mine.py"), seed=0)
    assert frames.to_frame()["departures"].sum() > 0


@pytest.mark.usefixtures("workspace")
def test_the_check_leaves_the_agent_as_it_was():
    write("state.weights[0] += 1")
    agent = wb.make_agent("mine.py")
    list(wb.play(make(frame_length=100, slots=200), agent, seed=0))
    assert agent.state.weights[0] == 201


@pytest.mark.slow
@pytest.mark.usefixtures("workspace")
def test_bounds_are_checked_without_being_asked_for_and_before_any_result():
    write("clear(state.weights, 24 + 10**7 * (observation.frame_slot == 4999))")
    plain = {name: value for name, value in os.environ.items() if name != "NUMBA_BOUNDSCHECK"}
    command = [COMMAND, "compare", "--agent", "mine.py", "--workers", "1"]
    done = subprocess.run(command, env=plain, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "mine.py, line 11: in slot 4,999, an index is past the end" in done.stderr
    assert not Path("runs").exists()
