"""Agents that experiments are given as classes and instances."""

import threading
from pathlib import Path

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, contents, make, python
from wirelessbandit.experiments import benchmark as suite
from wirelessbandit.playing.objects import unplayed
from wirelessbandit.support.packing import pack

SMALL = {"frame_lengths": 100, "slots": 300, "runs": 2, "out": "out", "quiet": True}
COMPILED = (ROOT / "examples/compiled_agent.py").read_text().partition("if __name__")[0]
PLAIN = """
import numpy as np
SCALE = np.ones(2)
def chance(agent, unused=np.arange(2)):
    return agent.p * SCALE[1]
class Base:
    def reset(self, env, seed=None):
        self.links, self.generator = env.network.num_links, np.random.default_rng(seed)
class Mine(Base):
    def __init__(self, p=0.2):
        self.p = p
    def act(self, observation):
        return self.generator.random(self.links) < chance(self)
"""

pytestmark = pytest.mark.usefixtures("workspace", "no_report")


def cell(text, name="Mine", file="<cell>"):
    """Define a class as a notebook does: in a namespace that has no file."""
    space = {"__name__": "__main__"}
    exec(compile(text, file, "exec"), space)
    return space[name]


def played_here(agent, seed):
    frames = wb.play(make(frame_length=100, slots=300), agent, seed)
    return np.mean([frame.mean_backlog for frame in frames])


@pytest.mark.slow
def test_classes_and_instances_play_in_workers_as_they_do_here():
    plain, compiled = cell(PLAIN), cell(COMPILED, "LongestQueueFirst")
    built_in = wb.make_agent("ak-ucb", k=2)
    found = wb.compare(agents=[plain, plain(p=0.1), compiled, built_in, "mwm"], **SMALL)
    names = ["Mine", "Mine:p=0.1", "LongestQueueFirst", "ak-ucb:k=2", "mwm"]
    assert [each.agent for each in found.results] == names
    for name, agent in zip(names, [plain(), plain(0.1), compiled(), built_in], strict=False):
        expected = [played_here(agent, seed) for seed in found.seeds]
        assert found.result(name).values("mean_backlog") == pytest.approx(expected)
    assert not any(data.startswith(b"\x80") for data, _ in contents("out/runs").values())
    assert b"cloudpickle" not in b"".join(data for data, _ in contents("out").values())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("< chance", "<= chance"),
        ("p=0.2", "p=0.3"),
        ("agent.p *", "agent.p /"),
        ("np.ones(2)", "np.array([1, 0.5])"),
        ("default_rng(seed)", "default_rng(0)"),
        ("np.arange(2)", "np.arange(1, 3)"),
        ("class Mine(Base):", "class Mine(Base):\n    oracle = True"),
    ],
)
def test_any_change_to_what_a_class_uses_makes_another_version(old, new):
    assert pack(cell(PLAIN)).digest != pack(cell(PLAIN.replace(old, new))).digest


def test_an_edit_to_a_kernel_or_to_an_instances_data_makes_another_version():
    edited = COMPILED.replace("queues[link]", "queues[0]")
    assert len({pack(cell(text, "LongestQueueFirst")).digest for text in (COMPILED, edited)}) == 2
    agent = cell(PLAIN)()
    agent.table = np.zeros(5000)
    before = pack(agent).digest
    agent.table[2500] = 1e-9
    assert pack(agent).digest != before


def test_a_generator_counts_only_if_it_was_seeded():
    agent, digests = cell(PLAIN)(), []
    for seed in (None, None, 1, 2):
        agent.generator = np.random.default_rng(seed)
        digests.append(pack(agent).digest)
    assert (digests[0] == digests[1], len(set(digests))) == (True, 3)


@pytest.mark.slow
def test_running_a_cell_again_makes_no_other_version():
    moved = "# A comment.\n\n" + PLAIN
    assert pack(cell(PLAIN)).digest == pack(cell(moved, file="<cell 7>")).digest
    compiled = cell(COMPILED, "LongestQueueFirst")()
    before = pack(compiled).digest
    played_here(compiled, 0)
    assert pack(unplayed(compiled)).digest == before


DATACLASS = """
import dataclasses
import numpy as np
@dataclasses.dataclass(frozen=True)
class Settings:
    scale: float = 1.0
@dataclasses.dataclass(slots=True)
class Mine:
    p: float = 0.2
    settings: Settings = Settings()
    pick: object = lambda draws: draws
    weights: np.ndarray = dataclasses.field(default_factory=lambda: np.ones(24))
    rng: np.random.Generator | None = dataclasses.field(default=None, init=False)
    def reset(self, env, seed=None):
        self.rng = np.random.default_rng(seed)
    def act(self, observation):
        return self.pick(self.rng.random(24)) < self.p * self.settings.scale * self.weights
"""
WITH_TORCH = """
import torch
class Mine:
    def __init__(self, seed=0):
        torch.manual_seed(seed)
        self.model, self.offset = torch.nn.Linear(24, 24), torch.zeros(24, dtype=torch.bfloat16)
        self.optimizer = torch.optim.Adam(self.model.parameters())
    def reset(self, env, seed=None):
        pass
    def act(self, observation):
        queues = torch.tensor(observation["queues"], dtype=torch.float32)
        return (self.model(queues) + self.offset > 1).numpy()
"""


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("text", [DATACLASS, WITH_TORCH], ids=["dataclass", "torch"])
@pytest.mark.slow
def test_an_ordinary_instance_plays_and_an_equal_one_is_the_same_version(text):
    first, second = cell(text)(), cell(text)()
    found = wb.compare(agents=first, **SMALL)
    expected = [played_here(cell(text)(), seed) for seed in found.seeds]
    assert found.results[0].values("mean_backlog") == pytest.approx(expected)
    before = contents("out/runs")
    wb.compare(agents=second, **SMALL)
    assert contents("out/runs") == before


@pytest.mark.usefixtures("no_workers")
def test_an_agent_that_does_not_seed_torch_gets_a_notice_beside_one_that_does():
    text = PLAIN.replace("self.generator.random(self.links)", "torch.rand(24).numpy()")
    seeding = text.replace("np.random.default_rng(seed)", "torch.manual_seed(seed)")
    agents = [cell(f"import torch{each}") for each in (seeding, text)]
    with pytest.warns(wb.InputNotice, match="^Careless acted differently"):
        wb.compare(agents=[agents[0], {"name": "Careless", "agent": agents[1]}], **SMALL)


@pytest.mark.usefixtures("no_workers")
def test_a_traceback_shows_the_file_and_the_line_of_a_class():
    Path("cells.py").write_text(text := PLAIN.replace("agent.p *", "agent.q *"))
    with pytest.warns(wb.FailedRunsWarning):
        found = wb.compare(agents=cell(text, file="cells.py"), **SMALL)
    assert '"cells.py", line 5, in chance\n    return agent.q *' in found.failures[0].error


def test_a_change_to_a_dataclass_or_to_one_number_of_a_tensor_makes_another_version():
    edits = [("", ""), ("= 1.0", "= 0.5"), ("np.ones", "np.zeros"), ("s: draws", "s: 1 - draws")]
    assert len({pack(cell(DATACLASS.replace(*edit))).digest for edit in edits}) == len(edits)
    agent = cell(WITH_TORCH)()
    digests = {pack(agent).digest}
    for tensor in (agent.model.weight.data[5], agent.offset):
        tensor[7] += 1e-3
        digests.add(pack(agent).digest)
    assert len(digests) == 3


@pytest.mark.slow
def test_a_version_is_the_same_in_every_process():
    script = PLAIN.replace("SCALE[1]", "len({'a', 'b', 'c'})") + (
        "from wirelessbandit.support.packing import pack\nprint(pack(Mine).digest)"
    )
    assert len({python("-c", script, env={"PYTHONHASHSEED": seed}) for seed in "12"}) == 1


@pytest.mark.usefixtures("no_workers")
def test_a_changed_class_is_played_anew_and_an_unchanged_one_is_not():
    def backlog(text):
        found = wb.compare(agents=[cell(text), "mwm"], **SMALL)
        return found.result("Mine").figure("mean_backlog")

    first, before = backlog(PLAIN), contents("out/runs")
    assert (backlog(PLAIN), contents("out/runs")) == (first, before)
    assert backlog(PLAIN.replace("np.ones(2)", "np.zeros(2)")) != first
    assert before.items() < contents("out/runs").items()


@pytest.mark.usefixtures("no_workers")
def test_each_run_gets_an_instance_as_it_was_given():
    text = PLAIN + "    def reset(self, env, seed):\n        self.p /= 2; super().reset(env, seed)"
    agent = cell(text)()
    found = wb.compare(agents=agent, **SMALL)
    expected = [played_here(cell(PLAIN)(0.1), seed) for seed in found.seeds]
    assert found.results[0].values("mean_backlog") == pytest.approx(expected)
    assert agent.p == 0.2


@pytest.mark.usefixtures("no_workers")
@pytest.mark.slow
def test_benchmark_and_stability_take_a_class(monkeypatch):
    monkeypatch.setitem(suite.QUICK, "slots", 5000)
    compiled = cell(COMPILED, "LongestQueueFirst")
    scored = wb.benchmark(compiled, networks="grid", quick=True, runs=1, quiet=True)
    assert 0.8 < scored.scores["LongestQueueFirst"].mean < 3
    edges = wb.stability(agents=compiled, **SMALL | {"slots": 2000}).edges
    assert [edge.agent for edge in edges] == ["LongestQueueFirst"]


@pytest.mark.usefixtures("no_workers")
def test_the_stored_spec_says_that_it_lacks_the_class():
    wb.compare(agents=cell(PLAIN), **SMALL)
    with pytest.raises(wb.InputError, match=r"<Mine> stands for a class.*Pass it again"):
        wb.compare("out/spec.toml", out="again")


def test_what_cannot_be_built_or_sent_is_refused_before_anything_is_written():
    locked = cell(PLAIN)()
    locked.lock = threading.Lock()
    cases = {
        "cannot send Mine.*lock.*Create that when": locked,
        "cannot build Mine.*'p'.*Pass an instance": cell(PLAIN.replace("p=0.2", "p")),
        "CompiledAgent lacks decide and initial_state": wb.CompiledAgent,
        "reset": cell(PLAIN, "Base"),
        "Mine is given 2 times": [cell(PLAIN), cell(PLAIN)],
    }
    for message, agents in cases.items():
        with pytest.raises(wb.InputError, match=message):
            wb.compare(agents=agents, **SMALL)
    assert not Path("out").exists()
