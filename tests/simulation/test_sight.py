"""Several packets a slot, and what `observe` shows."""

import math

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

import wirelessbandit as wb
from tests.helpers import (
    FRAME,
    MASKED,
    ROUTING_WEIGHTS,
    WEIGHTS,
    WEIGHTS_V1,
    make,
    make_routed,
    rollout,
)
from tests.own_parts import Careless, Waves
from tests.plain_loop import PlainLoop
from wirelessbandit.rl import PolicyAgent
from wirelessbandit.simulation.streams import poisson
from wirelessbandit.toolkit import kernel, seen_ages, seen_channel

BOTH = ["channel", "ages"]
COUNTS = {"rates": 4, "channel": "poisson", "arrival_process": "poisson"}


@kernel
def draw_all(mean, draws):
    for index in range(len(draws)):
        draws[index] = poisson(np.uint64(7), index, mean)


@pytest.mark.parametrize("mean", [0.3, 9.9, 10, 20, 700.5, 1e6])
def test_the_draws_follow_the_poisson_law(mean):
    draws = np.zeros(400_000, np.int64)
    draw_all(float(mean), draws)
    edges = np.unique(stats.poisson.ppf([1e-4, *np.linspace(0.02, 0.98, 49), 1 - 1e-4], mean))
    counts = np.bincount(np.searchsorted(edges, draws), minlength=len(edges) + 1)
    shares = np.diff(stats.poisson.cdf(edges, mean), prepend=0, append=1)
    assert stats.chisquare(counts, shares * len(draws)).pvalue > 0.001


def test_capacity_and_load_keep_their_meaning_with_counts():
    assert wb.capacity("ring", rates=20, channel="poisson") == pytest.approx(10)
    finite = "finite:values=[0,2.5,10],probabilities=[0.5,0.4,0.1]"
    assert wb.capacity("ring", channel=finite) == pytest.approx(1)
    for channel, rates in (("poisson", 20), (finite, None)):
        given = {"channel": channel, "rates": rates, "arrival_process": "poisson", "slots": 40_000}
        env = make("ring", load=1.2, frame_length=40_000, **given)
        (frame,) = wb.play(env, wb.make_agent("mwm"), 0)
        assert frame.departures / frame.arrivals == pytest.approx(1 / 1.2, abs=0.01)
        with pytest.raises(wb.InputError, match="at most one packet a slot"):
            wb.backlog_bound("ring", 0.05, channel=channel, rates=rates)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rates": 20}, "probability in .*--channel poisson"),
        ({"rates": 2, "channel": "markov"}, "--channel poisson"),
        ({"rate_changes": {5: 2}}, "change at slot 5.*--channel poisson"),
        ({"rates": 4, "channel": "poisson", "arrivals": 1.5}, "--arrival-process poisson"),
        ({"rates": 4, "channel": "poisson", "arrival_process": "on-off"}, "more than one arrival"),
        ({"rates": 1e7, "channel": "poisson"}, "up to 1,000,000"),
        ({"observe": "age"}, "Did you mean 'ages'"),
    ],
)
def test_a_rate_above_1_needs_a_model_that_can_have_it(given, message):
    with pytest.raises(wb.InputError, match=message):
        make("ring", **given)


def test_all_loads_get_poisson_arrivals_if_one_needs_them(workspace, no_workers, no_report):
    given = {"networks": "ring", "rates": 4, "channel": "poisson", "slots": 50, "runs": 1}
    with pytest.warns(wb.InputNotice, match="the arrivals are Poisson"):
        found = wb.compare(agents="gmm", loads=[0.1, 0.9], **given)
    assert set(wb.load_results(found.path).to_frame()["arrival_process"]) == {"poisson"}


def test_a_files_numbers_become_packets_only_if_the_user_says_so(workspace):
    (workspace / "mesh.csv").write_text("source,target,rate\na,b,85\nb,c,40\n")
    with pytest.raises(wb.InputError, match=r"percent or etx\. For packets a slot, say packets"):
        make("mesh.csv", channel="poisson")
    rates = (
        make("mesh.csv", channel="poisson", load=0, rate_kind=kind)
        for kind in ("percent", "packets")
    )
    assert [env.unwrapped.rates.tolist() for env in rates] == [[0.85, 0.4], [85, 40]]
    (workspace / "mesh.csv").write_text("source,target,rate,rate back\na,b,8,9\n")
    with pytest.raises(wb.InputError, match="cannot count packets"):
        make("mesh.csv", channel="poisson", rate_kind="packets")


@pytest.mark.parametrize(
    "models",
    [
        {"rate_changes": {30: 0.1, 31: 0.9}},
        {"channel": "markov"},
        COUNTS,
        {"channel": "finite:values=[0,0.5,3],probabilities=[0.2,0.3,0.5]"},
        {"channel": Waves(30), "slots": 4200},
        {"channel": np.random.default_rng(0).integers(0, 3, (200, 6))},
    ],
)
@pytest.mark.slow
def test_the_observed_channel_is_the_coming_one_and_looking_changes_nothing(models):
    seeing, blind = (
        list(rollout(make("ring", load=0.5, **{"slots": 200} | models, **more), Careless(), 0))
        for more in ({"observe": BOTH}, {})
    )
    for (before, _, after, info), (*_, unseen, same) in zip(seeing, blind, strict=True):
        assert (before["channel"] * after["schedule"]).tolist() == after["outcomes"].tolist()
        np.testing.assert_equal(({key: after[key] for key in unseen}, info), (unseen, same))
    assert sum(after["outcomes"].sum() for _, _, after, _ in seeing) > 20


@pytest.mark.parametrize("flows", [None, [(0, 3), (1, 3), (2, 0)]])
@pytest.mark.parametrize(
    "rules", [{}, {"order": "lifo"}, {"order": "lifo", "deadline": 25}, {"buffer": 3}]
)
def test_the_ages_equal_those_of_a_plain_loop(flows, rules):
    ends, draws = [(0, 1), (1, 2), (2, 3)], np.random.default_rng(0)
    channel, arrivals = draws.integers(0, 4, (400, 3)), draws.poisson(0.15, (400, 3))
    given = {
        "channel": channel,
        "arrival_process": arrivals,
        "slots": 400,
        "observe": "ages",
    } | rules
    env = (
        make_routed(nx.Graph(ends), flows=flows, **given)
        if flows
        else make(nx.Graph(ends), **given)
    )
    plain = PlainLoop(ends, flows, **rules)
    for slot, (_, action, after, _) in enumerate(rollout(env, Careless(), 0)):
        plain.play(action, channel[slot], arrivals[slot])
        assert after["ages"].tolist() == plain.ages()


class Opportunist(wb.CompiledAgent):
    """Serves the one link whose oldest packet has waited longest, among those that will succeed."""

    def initial_state(self, env, seed):
        return (np.zeros(1),)

    @staticmethod
    @kernel
    def decide(state, observation, schedule):
        channel, ages, best, most = seen_channel(observation), seen_ages(observation), 0, 0.0
        for link, queue in enumerate(observation.queues):
            weight = (ages[link] if len(ages) else queue) * (channel[link] if len(channel) else 1.0)
            best, most = (link, weight) if weight > most else (best, most)
        schedule[best] = True


@pytest.mark.slow
def test_a_star_carries_more_than_its_capacity_if_the_channel_is_seen():
    def carried(**given):
        env = make(
            nx.star_graph(4), rates=0.5, load=2.2, slots=50_000, frame_length=50_000, **given
        )
        (frame,) = wb.play(env, Opportunist(), 0, regret=False)
        return frame.throughput

    assert carried() == pytest.approx(0.5, abs=0.007)
    assert carried(observe="channel") == pytest.approx(1 - 0.5**4, abs=0.004)


def test_a_kernel_sees_the_same_compiled_as_through_steps():
    env = make("ring", observe=BOTH, channel=Waves(), load=0.5, slots=4500)
    compiled, stepped = (wb.trace(each, Opportunist(), 1) for each in (env, gym.Wrapper(env)))
    assert compiled.to_frame().equals(stepped.to_frame())
    assert (compiled.outcomes[compiled.schedule] == 1).mean() > 0.8


@pytest.mark.parametrize("env_id", [WEIGHTS, WEIGHTS_V1, MASKED, ROUTING_WEIGHTS])
def test_a_policy_meets_in_play_what_it_met_in_training(env_id):
    given = {"network": "ring", "observe": BOTH, "load": 0.5, "slots": 60} | COUNTS

    class Recorder(PolicyAgent):
        def predict(self, observation):
            seen.append(observation)
            return len(seen) % 6 if env_id == MASKED else np.sin(np.arange(6.0) * len(seen))

    env, seen, agent = gym.make(env_id, **given), [], Recorder()
    observation, over = env.reset(seed=0)[0], False
    while not over:
        assert observation in env.observation_space
        observation, _, _, over, _ = env.step(agent.predict(observation))
    trained, seen, agent.env_id = seen, [], env_id
    list(wb.play((make_routed if env_id == ROUTING_WEIGHTS else make)(**given), agent, 0))
    np.testing.assert_equal(seen, trained)


def test_the_flat_observations_end_with_the_channel_and_the_ages():
    given = {"network": "ring", "observe": BOTH, "initial_queues": 2, "load": 0.5} | COUNTS
    keys = make(**given).reset(seed=3)[0]
    expected = np.array([keys["channel"], np.full(6, math.log(2))]) / 4
    assert gym.make(WEIGHTS_V1, **given).reset(seed=3)[0].reshape(5, 6)[3:] == pytest.approx(
        expected
    )
    links = wb.parallel_env(**given)
    rows = links.reset(seed=3)[0]
    assert pytest.approx(expected) == np.array(list(rows.values()))[:, -2:].T
    for _ in range(9):
        rows = links.step(dict(zip(links.agents, [1, 0] * 3, strict=True)))[0]
        assert all(row in links.observation_space(name) for name, row in rows.items())


@pytest.mark.parametrize("env_id", ["WirelessBandit-v0", WEIGHTS_V1, FRAME])
def test_gymnasiums_checker_accepts_the_new_rules(env_id):
    given = {"observe": BOTH, "deadline": 9, "frame_length": 30, "load": 0.5} | COUNTS
    check_env(gym.make(env_id, network="ring", **given).unwrapped, skip_render_check=True)
