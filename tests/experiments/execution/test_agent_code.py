import contextlib
import pickle
import shutil
import sys
import uuid
from pathlib import Path

import pytest
from numba.core.caching import FunctionCache

from tests.helpers import PUPPET, ROOT, small_plan
from wirelessbandit.experiments.execution.agent_code import read_code
from wirelessbandit.experiments.execution.import_isolation import IsolatedLoader
from wirelessbandit.experiments.execution.tasks import Compiling, Done, FirstSlot, Inspection
from wirelessbandit.experiments.execution.worker import Worker, perform
from wirelessbandit.support.jit.fingerprint import fingerprint

MINE = f"""
import json, near, pathlib, sys
from tools.deep import values
sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "sibling"))
far = __import__("far")
{PUPPET}
    def x(self):
        import late
        return values.X + far.Y + late.Z
"""
PROJECT = {
    "lab/mine.py": MINE,
    "lab/near.py": "",
    "lab/late.py": "Z = 1",
    "lab/unused.py": "",
    "sibling/far.py": "Y = 2",
    "tools/__init__.py": "",
    "tools/unused.py": "",
    "tools/base.py": "X = 4",
    "tools/deep/values.py": "from ..base import X",
    "tools/agent.py": f"from . import base\n{PUPPET}    def x(self): return base.X + 3\n",
}
TOOLS = {"tools/__init__.py", "tools/base.py"}
OF_MINE = {"mine.py", "near.py", "late.py", "far.py", "tools/deep/values.py", *TOOLS}


@pytest.mark.parametrize(
    ("spec", "files"),
    [
        ("lab/mine.py:links=3", OF_MINE),
        ("tools.agent", {"tools/agent.py", *TOOLS}),
        ("tools.agent.Puppet:links=3", {"tools/agent.py", *TOOLS}),
    ],
)
def test_an_agents_code_is_what_it_loads_or_names_and_a_copy_is_enough(workspace, spec, files):
    for name, text in PROJECT.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    sys.path.append(str(workspace))
    loader, said = IsolatedLoader(workspace / "scratch"), []
    perform(pickle.dumps(Inspection("mine", spec)), loader, said.append)
    code = said[-1].value[1].having(said[-1].loaded)
    assert {each.name for each in code.sources.values()} == files
    for folder in ("lab", "sibling", "tools"):
        shutil.rmtree(folder)
    with loader.loaded(code) as (build, loaded):
        assert build().x() == 7
    assert loaded == code.sources


@pytest.mark.slow
def test_a_compiled_agent_that_is_sent_to_a_worker_compiles_once(workspace):
    plan, source = small_plan(["mwm"]), (ROOT / "examples/compiled_agent.py").read_text()
    # Other tests share the cache, so this one counts the files of a kernel with a new name.
    name = f"k{uuid.uuid4().hex[:12]}"
    source = source.replace("= observation.queues[link]", f"= {name}(observation.queues[link])")
    source = source.replace("class State", f"@kernel\ndef {name}(q): return q\nclass State")
    cache = Path(FunctionCache(fingerprint).cache_path)

    def compiles_in_a_new_process(text):
        Path("mine.py").write_text(text)
        check = FirstSlot(
            plan.agents[0], read_code("mine.py")[0], list(plan.scenarios), regret=False
        )
        Path("mine.py").unlink()
        with contextlib.closing(Worker()) as worker:
            messages = list(map(type, worker.do(check)))
        assert messages[-1] is Done
        return Compiling in messages, len(list(cache.glob(f"{name}-*")))

    found = list(map(compiles_in_a_new_process, [source, source, f"{source}# An edit."]))
    for path in cache.glob(f"{name}-*"):
        path.unlink()
    assert found == [(True, 1), (False, 1), (True, 1)]
