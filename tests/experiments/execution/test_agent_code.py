import contextlib
import sys
from pathlib import Path

import pytest

from tests.helpers import PUPPET, ROOT, small_plan
from wirelessbandit.experiments.execution.agent_code import AgentCode, read_code
from wirelessbandit.experiments.execution.import_isolation import IsolatedLoader
from wirelessbandit.experiments.execution.tasks import Compiling, Done, Trial
from wirelessbandit.experiments.execution.worker import Worker

PROJECT = {
    "lab/mine.py": f"import json, near\nfrom tools.deep import values\n{PUPPET}    x = values.X\n",
    "lab/near.py": "",
    "lab/unused.py": "",
    "tools/__init__.py": "",
    "tools/unused.py": "",
    "tools/base.py": "X = 7",
    "tools/deep/values.py": "from ..base import X",
    "tools/agent.py": f"from . import base\n{PUPPET}    x = base.X\n",
}
TOOLS = {"tools/__init__.py", "tools/base.py"}


@pytest.mark.parametrize(
    ("spec", "files"),
    [
        ("lab/mine.py:links=3", {"agent-file/mine.py", "near.py", "tools/deep/values.py", *TOOLS}),
        ("tools.agent", {"tools/agent.py", *TOOLS}),
        ("tools.agent.Puppet:links=3", {"tools/agent.py", *TOOLS}),
    ],
)
def test_an_agents_code_is_what_it_imports_and_a_copy_of_that_is_enough(workspace, spec, files):
    for name, text in PROJECT.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    sys.path.append(str(workspace))
    loader = IsolatedLoader(workspace / "scratch")

    def read():
        with loader.loaded(AgentCode(spec)):
            return read_code(spec)

    code = read()
    assert set(code.sources) == files
    Path("tools/unused.py").write_text("# An edit that does not count.")
    assert read().fingerprint == code.fingerprint
    Path("tools/base.py").write_text("X = 800")
    assert read().fingerprint != code.fingerprint
    for name in PROJECT:
        Path(name).unlink()
    with loader.loaded(code) as build:
        assert build().x == 7


@pytest.mark.slow
def test_a_compiled_agent_that_is_sent_to_a_worker_compiles_once(workspace, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(workspace / "cache"))
    plan, source = small_plan(["mwm"]), (ROOT / "examples/compiled_agent.py").read_text()

    def compiles_in_a_new_process(text):
        Path("mine.py").write_text(text)
        trial = Trial(plan.agents[0], read_code("mine.py"), list(plan.scenarios), regret=False)
        Path("mine.py").unlink()
        with contextlib.closing(Worker()) as worker:
            messages = list(map(type, worker.do(trial)))
        assert messages[-1] is Done
        return Compiling in messages, len(list(Path("cache").rglob("*")))

    (first, files), second = (compiles_in_a_new_process(source) for _ in range(2))
    assert (first, second) == (True, (False, files))
    assert compiles_in_a_new_process(f"{source}# An edit.") == (True, files)
