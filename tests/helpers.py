"""What several test files need."""

import contextlib
import dataclasses
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import gymnasium as gym
import networkx as nx
import numpy as np
import psutil
import pytest
from hypothesis import strategies as st
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import wirelessbandit as wb
from wirelessbandit.experiments.analysis.recorder import Run
from wirelessbandit.experiments.analysis.result_set import make_result_set
from wirelessbandit.experiments.execution.agent_code import read_code
from wirelessbandit.experiments.execution.tasks import Episode, Inspection
from wirelessbandit.experiments.plan import make_plan
from wirelessbandit.experiments.spec import load_spec
from wirelessbandit.measures.declarations import CURVES, MEASURES, Curve
from wirelessbandit.network.loading import load_instance

ROOT = Path(__file__).parent.parent
AGENTS = [
    *("ak-ucb", "dak-ucb", "ucb-gmm", "mwm", "gmm", "augment", "ppo", "q-csma", "random"),
    *("maxweight-ucb", "maxweight-klucb", "maxweight-ts", "maxweight-ducb"),
    *("workload-ucb", "live-dak-ucb", "es", "contend-ucb", "confirm-ucb"),
    *("belief-mwm", "maxweight-mean", "adaptive-ts"),
]
LEARNERS = AGENTS[:3]
SCHEDULE, WEIGHTS, FRAME = (f"WirelessBandit{face}-v0" for face in ("", "Weights", "Frame"))
WEIGHTS_V1, MASKED = "WirelessBanditWeights-v1", "WirelessBanditMasked-v0"
ROUTING, ROUTING_WEIGHTS = "WirelessBanditRouting-v0", "WirelessBanditRoutingWeights-v0"
ROUTERS = ["backpressure", "sp-bp", "shortest-path", "sp-bp-ucb"]
AGE_AGENTS, AGE_ROUTERS = ["edf", "mwm-age"], ["delay-bp"]  # They need observe="ages".
CORNERS = [(0, 15), (15, 0), (3, 12), (12, 3)]
USUAL_MEASURES = {
    name: measure
    for name, measure in MEASURES.items()
    if name not in ("control_messages", "mini_slots", "mean_hops", "delay_worst_flow")
}
LINE = nx.Graph((node, node + 1, {"rate": 0.5}) for node in range(3))
COMMAND = Path(sys.executable).with_name("wirelessbandit")

# It notes each run in `started`, and then does what a file named for the run's seed says.
PUPPET = """
import ctypes, os, pathlib, sys, time
import numpy as np
class Puppet:
    def __init__(self, links=24):
        self.links = links
    def reset(self, env, seed=None):
        print("chatter")
        self.seed, self.slot = seed, 0
    def act(self, observation):
        self.slot += 1
        if self.slot == 150 and self.seed:  # A trial has the seed 0.
            with open("started", "a") as file:
                print(self.seed, os.getpid(), file=file)
            for order in pathlib.Path().glob(f"on-{self.seed}"):
                exec(order.read_text())
        return np.random.random(self.links) < 0.2
"""
HANG = "time.sleep(600)"


def make(network="grid", **settings):
    return gym.make(SCHEDULE, network=network, **settings)


def make_routed(network="grid", **settings):
    return gym.make(ROUTING, network=network, **settings)


def shared_network(name):
    path = ROOT.parent / "shared" / "networks" / name
    if not path.exists():
        pytest.skip(f"{name} is not in ../shared/networks")
    return path


def link_lists(most_nodes=9, most_links=16):
    """Draw lists of links, in which a pair may come more than once."""
    nodes = st.integers(0, most_nodes - 1)
    pairs = st.tuples(nodes, nodes).filter(lambda pair: pair[0] != pair[1])
    return st.lists(pairs, min_size=1, max_size=most_links)


@st.composite
def graphs(draw):
    """Draw a graph of any of networkx's four kinds, with rates."""
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    for u, v in draw(link_lists()):
        graph.add_edge(u, v, rate=draw(st.floats(0.05, 1)))
    return graph


def is_matching(network, schedule):
    ends = network.ends[np.asarray(schedule, dtype=bool)].ravel().tolist()
    return len(ends) == len(set(ends))


def all_matchings(links):
    """List every matching as a tuple of link numbers, by brute force."""
    matchings = [((), frozenset())]
    for link, ends in enumerate(links):
        matchings += [
            ((*chosen, link), used | set(ends))
            for chosen, used in matchings
            if not used & set(ends)
        ]
    return [chosen for chosen, _ in matchings]


def heaviest_weight(links, weights):
    return max(sum(weights[link] for link in chosen) for chosen in all_matchings(links))


def rollout(env, agent, seed):
    """Run the plain loop, and yield (observation before, action, observation after, info)."""
    observation, _ = env.reset(seed=seed)
    agent.reset(env, seed=seed)
    truncated = False
    while not truncated:
        action = agent.act(observation)
        after, _, _, truncated, info = env.step(action)
        yield observation, action, after, info
        observation = after


def frames_of(agent, seed=0, resolution=None, **settings):
    return list(wb.play(make(**settings), wb.make_agent(agent), seed, resolution=resolution))


def mean_backlog(agent, seed=0, **settings):
    frames = wb.play(make(**settings), wb.make_agent(agent), seed, regret=False)
    return np.mean([frame.mean_backlog for frame in frames])


def builder(spec):
    return lambda: wb.make_agent(spec)


def small_plan(agents, **changes):
    """Make a plan, and describe its agents in this process."""
    settings = {"agents": agents, "frame_lengths": 100, "slots": 3000, "runs": 3}
    plan = make_plan(load_spec(**settings | changes))
    infos = [Inspection(e.name, e.spec).run(builder(e.spec), print)[0] for e in plan.agents]
    return dataclasses.replace(plan, agents=tuple(infos))


def played(plan, path=Path()):
    """Play a plan in this process."""
    runs = {}
    for case in plan.cases:
        code, resolution = read_code(case.agent.spec)[0], plan.resolution(case.scenario)
        for seed in plan.seeds:
            episode = Episode(
                case.agent, code, case.scenario, seed, resolution, plan.spec.regret, logged=False
            )
            runs[case, seed] = episode.run(builder(case.agent.spec), lambda message: None)
    return wb.Comparison.of(make_result_set(plan, path, runs, []))


def made_up_run(slopes=(), curves=None, **figures):
    curves = dict.fromkeys(CURVES, ([], [])) | (curves or {})
    curves = {name: Curve(*map(np.array, curve)) for name, curve in curves.items()}
    return Run(dict.fromkeys(MEASURES, 0.0) | figures, curves, np.array(slopes))


def contents(folder):
    """Map each file below a folder to its bytes and its time of change. A try touches a lock."""
    files = [path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock"]
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def started(folder=Path()):
    """List the seed and the process of each run that a `PUPPET` has begun."""
    path = folder / "started"
    lines = path.read_text().splitlines() if path.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_for(condition, process=None):
    for _ in range(3000):
        if condition():
            return
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.05)
    pytest.fail("it never came to pass")


def is_alive(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def running(line, cwd=None):
    """Start a command in a process group of its own, as a shell does."""
    with subprocess.Popen(
        [COMMAND, *line.split()],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_logs(folder):
    return EventAccumulator(str(folder), size_guidance={"scalars": 0, "histograms": 0}).Reload()


def python(*arguments, **options):
    """Run Python in a new process, and return what it printed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def load_noting(source, **options):
    """Load a network, and return it with the notices that it gave, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wb.InputNotice)
        instance = load_instance(source, **options)
    return instance, "\n".join(str(each.message) for each in caught)


def read_file(folder, content, name="mesh.csv", **options):
    """Save a network file, and return its rate by link, and its notices."""
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    instance, notices = load_noting(folder / name, **options)
    return list(zip(instance.network.links, instance.rates.tolist(), strict=True)), notices
