"""A user's own channel and traffic, on every route."""

import copy
import functools
import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import (
    FRAME,
    MASKED,
    ROUTING,
    ROUTING_WEIGHTS,
    SCHEDULE,
    WEIGHTS_V1,
    make,
    python,
)
from tests.own_parts import Switches, Waves, batches, energy, fading
from wirelessbandit.simulation import blocks

OWN = {"network": "ring", "channel": Waves(50), "arrival_process": batches, "slots": 150}
RANDOM = np.random.default_rng(0).random((150, 6))
RECORDED = OWN | {"channel": RANDOM, "arrival_process": 2 * (RANDOM[::-1] < 0.1)}


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "LONGEST_BLOCK", 32)


def steps_of(env, actions):
    return [(str(each[0]), *each[1:]) for each in map(env.step, actions)]


@pytest.mark.parametrize("settings", [OWN, RECORDED], ids=["callables", "arrays"])
def test_steps_pettingzoo_and_the_compiled_loop_agree(settings, short_blocks):
    trace = wb.trace(make(**settings), wb.make_agent("ucb-gmm"), seed=3)
    env, links = make(**settings), wb.parallel_env(**settings)
    env.reset(seed=3), links.reset(seed=3)
    for action, queues, outcomes in zip(trace.actions, trace.queues, trace.outcomes, strict=True):
        observation = env.step(action)[0]
        infos = links.step(dict(zip(links.agents, action, strict=True)))[-1]
        assert observation["queues"].tolist() == queues.tolist()
        assert observation["outcomes"].tolist() == outcomes.tolist()
        assert [info["queue"] for info in infos.values()] == queues.tolist()
    assert trace.departures.any()


@pytest.mark.parametrize("env_id", [SCHEDULE, WEIGHTS_V1, ROUTING, ROUTING_WEIGHTS])
def test_a_vector_environment_equals_single_ones_across_resets(env_id, short_blocks):
    settings = OWN | {"slots": 70, "reward": Switches()}
    native = gym.make_vec(env_id, 3, threads=2, **settings)
    singles = gym.make_vec(env_id, 3, vectorization_mode="sync", **settings)
    native.reset(seed=1), singles.reset(seed=1), native.action_space.seed(0)
    rewards = set()
    for step in range(160):
        if step == 40:  # From here on, the copies' blocks end at different times.
            for envs in (native, singles):
                envs.reset(options={"reset_mask": np.array([False, True, False])})
        if step == 90:
            native = pickle.loads(pickle.dumps(native))
        action = native.action_space.sample()
        ours, theirs = native.step(action), singles.step(action)
        np.testing.assert_equal(ours[:4], theirs[:4])
        rewards |= set(ours[1])
    assert len(rewards) > 2


@pytest.mark.parametrize("env_id", [SCHEDULE, WEIGHTS_V1, MASKED, FRAME, ROUTING])
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.slow
def test_an_episode_survives_a_copy_within_a_block(env_id, copied, short_blocks):
    env = gym.make(env_id, frame_length=7, reward=Switches(), **OWN | {"slots": 900})
    env.reset(seed=0), env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(120)]
    steps_of(env, actions[:45])
    other = copied(env)
    assert steps_of(other, actions[45:]) == steps_of(env, actions[45:])
    other.reset(seed=4), env.reset(seed=4)
    assert steps_of(other, actions) == steps_of(env, actions)


def test_a_part_from_a_file_is_unpickled_where_that_file_is_gone(workspace):
    (workspace / "mine.py").write_text(
        "def fading(means, slots, rng, gain=0):\n"
        "    return rng.random((slots, len(means))) < gain * means"
    )
    env = make("ring", channel="mine.py:fading:gain=1", slots=5000)
    env.reset(seed=0), env.step([1, 0, 1, 0, 1, 0])
    (workspace / "env").write_bytes(pickle.dumps(env))
    (workspace / "mine.py").unlink()
    loop = "sum(env.step([1, 0, 1, 0, 1, 0])[4]['departures'] for _ in range(4500))"
    script = f"import pickle; env = pickle.load(open('env', 'rb')); print({loop})"
    assert int(python("-c", script, cwd=workspace)) == eval(loop, {"env": env}) > 0


def test_a_part_is_asked_for_whole_blocks_with_the_rates_of_their_slots():
    calls = []

    def channel(means, slots, rng):
        calls.append((slots, means[0]))
        means[:] = 0  # That is the caller's own copy.
        return np.ones((slots, len(means)))

    env = make(rates=0.5, rate_changes={1500: 0.2}, channel=channel, slots=3000, frame_length=77)
    list(wb.play(env, wb.make_agent("gmm"), seed=0, resolution=10))
    assert calls == [(1024, 0.5), (476, 0.5), (548, 0.2), (952, 0.2)]


def test_the_draws_follow_the_seed_and_not_the_agent():
    def trace(agent, seed):
        env = make("ring", channel=fading, arrival_process=fading, load=0.5, slots=300)
        return wb.trace(env, wb.make_agent(agent), seed)

    first, second, other = trace("gmm", 1), trace("ucb-gmm", 1), trace("gmm", 2)
    both = first.schedule & second.schedule
    assert (first.arrivals == second.arrivals).all()
    assert (first.outcomes[both] == second.outcomes[both]).all()
    assert (first.arrivals != other.arrivals).any()
    # With one stream for both, a link would succeed in every slot in which a packet arrives.
    assert 0.2 < first.outcomes[first.schedule & (first.arrivals > 0)].mean() < 0.8


def test_an_array_in_the_class_starts_over_in_each_episode():
    class Rising:
        level = np.zeros(6)

        def __call__(self, means, slots, rng):
            self.level += 0.25
            return np.tile(self.level, (slots, 1))

    env = make("ring", channel=Rising(), slots=9)
    assert [wb.trace(env, wb.make_agent("random"), 0).outcomes.max() for _ in range(2)] == [
        0.25
    ] * 2


def test_a_parts_parameters_stand_in_the_title():
    for channel in (
        Waves(period=5),
        functools.partial(Waves, period=5),
        "tests.own_parts:Waves:period=5",
    ):
        assert make(channel=channel).unwrapped.scenario.title().endswith("Waves:period=5 channel")


def test_a_fraction_is_the_chance_of_a_packet():
    env = make("ring", channel=np.full((4000, 6), 0.3), initial_queues=9000, arrivals=0, slots=4000)
    trace = wb.trace(env, wb.make_agent("gmm"), seed=0)
    assert set(trace.outcomes[trace.schedule]) == {0.3}
    assert trace.departures.sum() / trace.schedule.sum() == pytest.approx(0.3, abs=0.015)


def spoilt(value, slot=1100):
    class Spoilt:
        start = 0

        def __call__(self, means, slots, rng):
            block, self.start = np.zeros((slots, len(means))), self.start + slots
            if self.start > slot:
                block[slot - self.start, 2] = value
            return block

    return Spoilt


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel": spoilt(-1)}, "channel Spoilt has -1 for slot 1,100, in column 2"),
        ({"channel": spoilt(np.nan)}, "channel Spoilt has nan for slot 1,100"),
        ({"channel": spoilt(np.inf)}, "channel Spoilt has inf for slot 1,100"),
        ({"arrival_process": spoilt(0.5)}, "process Spoilt has 0.5 for slot 1,100.*whole number"),
        ({"arrival_process": spoilt(-2)}, "process Spoilt has -2 for slot 1,100"),
        ({"channel": lambda means, slots, rng: means}, r"lambda gave the shape \(24,\).*from 0 on"),
        ({"channel": lambda m, slots, rng: np.ones((1024, 24))}, r"from 1,024 on.*\(976, 24\)"),
        ({"channel": lambda means, slots, rng: None}, "gave None"),
        ({"channel": lambda means, slots, rng: [[1], []]}, r"gave \[\[1\], \[\]\]"),
        ({"channel": np.ones((1999, 24))}, "channel recorded is too short.*slot 1,999 is missing"),
        ({"channel": np.ones((2000, 25))}, "25 columns.*each of the 24 links"),
        ({"channel": np.ones((2000, 24)), "rates": 0.5}, "sets the rates"),
        ({"channel": np.ones((2000, 24)), "rate_changes": {5: 0.5}}, "sets the rates"),
        ({"arrival_process": np.ones((2000, 24)), "load": 0.5}, "cannot be scaled. Leave out load"),
        ({"arrival_process": np.ones((2000, 24)), "arrivals": 0.5}, "Leave out arrivals"),
        ({"channel": "gone.py:fading"}, "gone.py does not exist"),
        ({"channel": "math:pi"}, "pi is neither a function"),
        ({"channel": "tests.own_parts:fading:slot=1"}, "unknown fading parameter 'slot'"),
        ({"channel": "<fading>"}, "Pass it again"),
        ({"channel": "trace.npy"}, "recorded:path=FILE"),
        (
            {"reward": lambda trace: trace.queues},
            r"reward lambda gave the shape \(1024, 24\)|\(1, 24\)",
        ),
        ({"reward": lambda trace: np.full(1, np.nan)}, "reward lambda is nan in slot 0"),
    ],
)
def test_a_bad_part_is_named_with_the_slot(settings, message):
    def play():
        env = make(slots=2000, **settings)
        env.reset(seed=0)
        for _ in range(2000):
            env.step(np.zeros(24))

    with pytest.raises(wb.InputError, match=message):
        play()


def test_a_recording_ends_even_if_the_episode_is_stepped_on():
    env = make("ring", channel=np.ones((5, 6)), slots=3)
    env.reset(seed=0)
    steps_of(env, [np.zeros(6)] * 5)
    with pytest.raises(wb.InputError, match="slot 5 is missing"):
        env.step(np.zeros(6))


def test_a_users_own_error_keeps_its_type_and_names_the_part():
    with pytest.raises(ZeroDivisionError) as raised:
        list(wb.play(make(channel=lambda means, slots, rng: 1 / 0), wb.make_agent("gmm")))
    assert raised.value.__notes__ == [
        "This happened in the channel lambda, for the slots from 0 on."
    ]


def test_no_bound_is_given_for_a_model_that_it_does_not_cover():
    for settings in ({"channel": fading}, {"arrival_process": fading}):
        with pytest.raises(wb.InputError, match="no lower bound"):
            wb.backlog_bound("ring", **settings)


def test_memory_does_not_grow_with_the_run():
    def peak(slots):
        env = make(channel=fading, arrival_process=fading, slots=slots)
        frames = wb.play(env, wb.make_agent("gmm"), seed=0, regret=False, measures=energy)
        next(frames)  # The ledger is allocated by now, and is limited in its own way.
        tracemalloc.start()
        assert sum(frame.length for frame in frames) == slots - 5000
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(200_000) < 1.2 * peak(20_000)
