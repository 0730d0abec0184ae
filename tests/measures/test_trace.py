"""The trace, a user's measures and rewards, and the results by link, against a plain loop."""

import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import FRAME, MASKED, SCHEDULE, WEIGHTS_V1, make, read_logs
from tests.own_parts import Careless, Switches, energy
from tests.plain_loop import PlainLoop
from wirelessbandit.simulation.blocks import TRACED

SLOTS = 4_300  # Into the second block.
ENDS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (4, 5)]
FLOWS = [(0, 5), (3, 0), (1, 5)]


def given(flows, rules):
    draws, most = np.random.default_rng(1), 4 if rules else 1
    sources = len({u for u, _ in ENDS}) if "shared_queues" in rules else len(flows or ENDS)
    arrivals = draws.poisson((0.004 if flows else 0.04) * most**2, (SLOTS, sources))
    arrivals *= draws.integers(1, 4, arrivals.shape)
    channel = draws.random((SLOTS, len(ENDS))) < np.linspace(0.5, 0.9, len(ENDS))
    channel = channel * draws.integers(1, most, channel.shape, endpoint=True)
    return {"channel": channel, "arrival_process": arrivals, "flows": flows, "slots": SLOTS} | rules


@pytest.mark.parametrize(
    ("agent", "flows", "rules"),
    [
        *((agent, None, {}) for agent in (Careless, "mwm")),
        *((agent, FLOWS, {}) for agent in (Careless, "sp-bp")),
        (Careless, None, {"buffer": [3, 5, 9, 2, 4, 1, 20]}),
        (Careless, None, {"deadline": [1, 20, 7, 3, 40, 9, 9], "buffer": 6}),
        ("mwm", None, {"deadline": 12, "buffer": 9, "order": "lifo"}),
        ("mwm", None, {"shared_queues": "source"}),
        (Careless, None, {"shared_queues": "source", "deadline": [1, 20, 7, 3, 40], "buffer": 6}),
        (Careless, FLOWS, {"buffer": 3}),
        (Careless, FLOWS, {"deadline": [150, 40, 60], "buffer": 4}),
        (Careless, FLOWS, {"deadline": [150, 40, 60], "buffer": 4, "order": "lifo"}),
        ("sp-bp", FLOWS, {"deadline": 8}),
    ],
)
@pytest.mark.slow
def test_every_figure_and_the_trace_equal_those_of_a_plain_loop(
    agent, flows, rules, workspace, no_workers, no_report
):
    settings = given(flows, rules)
    measures = {"energy": energy, "switches": Switches()}
    found = wb.compare(
        networks=nx.Graph(ENDS),
        agents=agent,
        runs=1,
        frame_lengths=512,
        measures=measures,
        **settings,
    )
    result = wb.load_results(found.path).result()
    player = wb.make_agent(agent) if isinstance(agent, str) else agent()
    trace = wb.trace(result.make_env(), player, found.seeds[0])

    plain = PlainLoop(ENDS, flows, **rules)
    for row in zip(trace.actions, settings["channel"], settings["arrival_process"], strict=True):
        plain.play(*row)
    for name in TRACED:
        assert getattr(trace, name).tolist() == plain.rows[name], name
    schedules = [[False] * len(ENDS), *plain.rows["schedule"]]
    switches = sum(
        a != b for pair in itertools.pairwise(schedules) for a, b in zip(*pair, strict=True)
    )
    figures = plain.figures()
    figures |= {"energy": sum(map(sum, schedules)) / SLOTS, "switches": switches / SLOTS}
    # Jain's index is the one figure whose sums are not of whole numbers.
    figures["delay_fairness"] = pytest.approx(figures["delay_fairness"], rel=1e-14)
    # A percentile beyond 2,047 slots is the middle of a bin.
    long = [name for name in figures if name.startswith("delay_p") and figures[name] > 2047]
    figures |= {name: pytest.approx(figures[name], rel=5e-4) for name in long}
    assert {name: result.values(name)[0] for name in figures} == figures
    for name, values in plain.per_link().items():
        assert [each.mean for each in result.per_link(name)] == values, name
    assert [each.mean for each in result.per_flow("loss")] == (plain.losses() if flows else [])
    assert [figures[f"loss_{name}"] > 0 for name in ("buffer", "deadline")] == [
        "buffer" in rules,
        "deadline" in rules,
    ]
    assert (figures["collisions"] > 0) == (agent is Careless)


def test_packets_from_the_start_count_in_a_links_backlog(workspace, no_workers, no_report):
    found = wb.compare(networks="ring", agents="gmm", initial_queues=40, slots=130, runs=1)
    trace = wb.trace(found.result().make_env(), wb.make_agent("gmm"), found.seeds[0])
    by_link = [each.mean for each in found.result().per_link("mean_backlog")]
    assert by_link == trace.queues.mean(axis=0).tolist()


def test_a_trace_is_the_same_through_steps_and_in_a_window():
    def trace(env, **window):
        return wb.trace(env, wb.make_agent("ucb-gmm"), 2, **window)

    env = make(slots=2500, frame_length=300)
    whole, stepped, part = trace(env), trace(gym.Wrapper(env)), trace(env, start=1000, stop=2100)
    assert whole.to_frame().equals(stepped.to_frame())
    assert part.to_frame().equals(whole.to_frame().loc[1000:2099])
    assert whole.to_frame()["queues"].shape == (2500, 24)
    last = list(wb.play(env, wb.make_agent("ucb-gmm"), 2))[-1]
    assert last.queues.tolist() == whole.queues[-1].tolist()


def test_a_trace_ends_where_a_wrapper_ends_the_episode():
    env = gym.make(SCHEDULE, slots=900, max_episode_steps=123)
    assert len(wb.trace(env, wb.make_agent("gmm"), 0)) == 123


def test_a_trace_beyond_its_memory_is_refused_before_it_is_played():
    with pytest.raises(wb.InputError, match=r"73\.8 GiB.*at most 2,711,469 slots"):
        wb.trace(make(slots=10**8), wb.make_agent("gmm"))


def test_a_trace_keeps_the_agents_own_estimates_and_the_true_rates():
    env = make("ring", rates=0.8, rate_changes={3000: 0.3}, slots=6000, frame_length=1000)
    ends = {}
    for name in ("ucb-gmm", "maxweight-ucb"):
        learning = wb.trace(env, wb.make_agent(name), 0).learning
        ends[name] = learning["estimates"].values[-1].mean()
        assert learning["rates"].values[[0, -1], 0].tolist() == [0.8, 0.3]
    # One forgets in each frame, and the other never.
    assert ends == {
        "ucb-gmm": pytest.approx(0.3, abs=0.04),
        "maxweight-ucb": pytest.approx(0.5, abs=0.06),
    }
    assert "estimates" not in wb.trace(env, wb.make_agent("gmm"), 0).learning


def test_the_true_rate_of_a_users_channel_is_what_it_draws():
    env = make("ring", channel=lambda means, slots, rng: np.full((slots, 6), 0.125), slots=900)
    assert set(wb.trace(env, wb.make_agent("gmm"), 0).learning["rates"].values.flat) == {0.125}


def test_a_measure_may_write_to_its_block():
    def vandal(trace):
        trace.schedule[:] = False
        return np.zeros(len(trace))

    def means(*measures):
        frames = wb.play(make(slots=1500), wb.make_agent("gmm"), 0, measures=measures)
        return frames.to_frame()["energy"].tolist()

    assert means(vandal, energy) == means(energy)


@pytest.mark.parametrize("env_id", [SCHEDULE, WEIGHTS_V1, MASKED, FRAME])
def test_a_reward_is_minus_the_measure_that_is_logged(env_id, tmp_path):
    env = gym.make(env_id, network="ring", slots=200, frame_length=50, reward=Switches())
    env = wb.TensorBoardWrapper(env, tmp_path, measures={"switches": Switches()})
    env.action_space.seed(0)
    earned = 0
    for _ in range(2):  # Each episode starts with a fresh copy.
        env.reset(seed=0)
        while not (step := env.step(env.action_space.sample()))[3]:
            earned += step[1]
        earned += step[1]
    env.close()
    logged = sum(each.value for each in read_logs(tmp_path).Scalars("measures/switches"))
    assert earned / (1 if env_id == FRAME else 50) == pytest.approx(-logged)
    assert logged > 1


def test_a_users_reward_has_no_share_for_each_link():
    with pytest.raises(wb.InputError, match="one number for all links"):
        wb.parallel_env(reward=energy, reward_scope="local")


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"throughput": energy}, "results have throughput already"),
        ({"seed": energy}, "results have seed already"),
        ([energy, energy], "results have energy already"),
        ({"../x": energy}, "cannot be '../x'"),
        ({"x": 3}, "a measure is a function"),
        ({"x": lambda trace: trace.queues.sum()}, r"measure x gave the shape \(\)"),
        ({"x": lambda t: np.where(t.start + np.arange(len(t)) == 1200, np.inf, 0)}, "slot 1,200"),
    ],
)
def test_a_bad_measure_is_refused(measures, message):
    with pytest.raises(wb.InputError, match=message):
        list(wb.play(make(slots=1500), wb.make_agent("gmm"), 0, measures=measures))
