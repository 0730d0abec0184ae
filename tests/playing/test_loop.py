import pickle
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import AGENTS, LEARNERS, frames_of, graphs, make, rollout
from wirelessbandit.playing import loop
from wirelessbandit_agents.paper.oracles import Mwm


class Silent:
    def reset(self, env, seed=None):
        self.env = env

    def act(self, observation):
        return np.zeros(24)


class Mute(gym.ActionWrapper):
    def action(self, action):
        return np.zeros_like(action)


def assert_both_routes_agree(name, seed, **scenario):
    compiled, stepped = make(**scenario), gym.Wrapper(make(**scenario))
    agents = wb.make_agent(name), wb.make_agent(name)
    assert loop.runs_compiled(compiled, agents[0])
    assert not loop.runs_compiled(stepped, agents[1])
    frames = zip(
        wb.play(compiled, agents[0], seed, resolution=13),
        wb.play(stepped, agents[1], seed, resolution=13),
        strict=True,
    )
    for fast, slow in frames:
        assert fast == slow
        assert fast.queues.tolist() == slow.queues.tolist()
    assert data_equivalence(agents[0].state, agents[1].state, exact=True)


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize("network", ["grid", "random"])
def test_compiled_and_stepped_runs_agree_bit_for_bit(name, network):
    assert_both_routes_agree(name, 5, network=network, frame_length=700, slots=2500)


@pytest.mark.slow
@pytest.mark.parametrize("name", AGENTS)
@settings(max_examples=12)
@given(graph=graphs(), seed=st.integers(0, 2**70))
def test_compiled_and_stepped_runs_agree_on_any_graph(name, graph, seed):
    assert_both_routes_agree(name, seed, network=graph, frame_length=40, slots=130)


@pytest.mark.parametrize("name", AGENTS)
def test_the_plain_loop_is_the_same_episode_in_every_slot(name):
    env = make(frame_length=100, slots=300)
    by_hand = [after["queues"].tolist() for _, _, after, _ in rollout(env, wb.make_agent(name), 2)]
    played = wb.play(env, wb.make_agent(name), seed=2, resolution=1)
    assert [frame.queues.tolist() for frame in played] == by_hand


def test_the_compiled_route_never_steps(monkeypatch):
    monkeypatch.setattr(wb.WirelessBanditEnv, "_result", lambda *_: pytest.fail("it stepped"))
    assert len(frames_of("ak-ucb", slots=10_000)) == 2


def test_cutting_a_long_frame_into_calls_changes_nothing(monkeypatch):
    whole = frames_of("ak-ucb", slots=10_000)
    monkeypatch.setattr("wirelessbandit.envs.base.LINK_SLOTS_PER_CALL", 24 * 777)
    assert frames_of("ak-ucb", slots=10_000) == whole


def test_an_agent_can_be_played_again():
    env, agent = make(slots=6000), wb.make_agent("dak-ucb")
    first, other, again = (list(wb.play(env, agent, seed)) for seed in (0, 1, 0))
    assert first == again != other


def test_without_a_seed_episodes_differ():
    assert frames_of("ak-ucb", seed=None, slots=1000) != frames_of("ak-ucb", seed=None, slots=1000)


@pytest.mark.parametrize("name", AGENTS)
def test_a_users_wrapper_is_never_bypassed(name):
    env = gym.wrappers.OrderEnforcing(Mute(make(slots=100)))
    (frame,) = wb.play(env, wb.make_agent(name), seed=0)
    assert (frame.departures, frame.regret) == (0, pytest.approx(100))


def test_an_overridden_step_or_act_is_never_bypassed():
    class MuteEnv(wb.WirelessBanditEnv):
        def step(self, action):
            return super().step(np.zeros_like(action))

    class MuteMwm(Mwm):
        def act(self, observation):
            return np.zeros(24)

    assert next(wb.play(MuteEnv(slots=100), Mwm(), seed=0)).departures == 0
    assert next(wb.play(make(slots=100), MuteMwm(), seed=0)).departures == 0


@pytest.mark.parametrize(("limit", "resolution"), [(130, None), (150, 50), (200, None)])
def test_a_time_limit_ends_the_last_frame(limit, resolution):
    env = make(frame_length=100, max_episode_steps=limit)
    frames = list(wb.play(env, wb.make_agent("mwm"), seed=0, resolution=resolution))
    assert frames == frames_of("mwm", frame_length=100, slots=limit, resolution=resolution)


def test_a_wrapper_that_repeats_actions_loses_no_frame():
    class Repeat(gym.Wrapper):
        def step(self, action):
            return [self.env.step(action) for _ in range(7)][-1]

    frames = wb.play(Repeat(make(frame_length=5, slots=21)), Silent(), seed=0)
    assert [frame.slot for frame in frames] == [5, 10, 15, 20, 21]


def test_a_learning_agent_is_given_no_way_to_the_true_rates():
    agent, env = Silent(), make(rates=0.123456789, arrivals=0.0123456789, slots=1)
    list(wb.play(env, agent, seed=0))
    for hidden in ("rates", "arrivals"):
        with pytest.raises(wb.InputError, match="oracle = True"):
            getattr(agent.env.unwrapped, hidden)
        secret = getattr(env.unwrapped, hidden).tobytes()
        assert secret in pickle.dumps(env)
        assert secret not in pickle.dumps(agent.env)


def test_an_oracle_is_given_the_true_rates():
    agent = Silent()
    agent.oracle = True
    list(wb.play(make(rates=0.4, slots=1), agent, seed=0))
    assert agent.env.unwrapped.rates.tolist() == [0.4] * 24


@pytest.mark.parametrize("name", LEARNERS)
def test_a_learners_first_state_does_not_depend_on_the_rates(name):
    agents = wb.make_agent(name), wb.make_agent(name)
    for agent, rate in zip(agents, (0.2, 0.9), strict=True):
        agent.reset(make(rates=rate), seed=0)
    assert pickle.dumps(agents[0]) == pickle.dumps(agents[1])


@pytest.mark.parametrize(
    ("agent", "arguments", "message"),
    [
        (wb.make_agent("ak-ucb"), {}, "frame of 24 slots is no longer than .* warm-up"),
        ("mwm", {}, "make_agent"),
        (Silent, {}, "an agent is an object"),
        (SimpleNamespace(reset=lambda env: None, act=len), {}, r"reset\(env, seed\)"),
        (Silent(), {"seed": -1}, "seed must be"),
        (Silent(), {"resolution": 0}, "resolution must be"),
        (Silent(), {"alpha": 2}, "alpha must be"),
    ],
)
def test_bad_input_is_refused_at_the_call_and_the_episode_is_kept(agent, arguments, message):
    env = make(frame_length=24)
    env.reset(seed=0)
    env.step(np.zeros(24))
    with pytest.raises(wb.InputError, match=message):
        wb.play(env, agent, **arguments)
    assert env.step(np.zeros(24))[0]["frame_slot"] == 2


def test_another_environment_is_refused():
    with pytest.raises(wb.InputError, match="WirelessBandit-v0"):
        wb.play(gym.make("CartPole-v1"), Silent())


@pytest.mark.parametrize("agent", [Silent(), Mwm()])
@pytest.mark.parametrize("shared", ["environment", "agent"])
def test_two_episodes_under_way_cannot_share_an_environment_or_an_agent(agent, shared):
    env = make(slots=100)
    first = wb.play(env, agent, seed=0)
    wb.play(*((env, Silent()) if shared == "environment" else (make(), agent)), seed=1)
    with pytest.raises(wb.InputError, match="was reset while play"):
        next(first)
