import os

import pytest

from tests.helpers import AGENTS, ROOT, frames_of, make, python
from wirelessbandit.support.jit import _SharedCacheFiles

FILES = {
    "constants.py": "OFFSET = 1\n",
    "state.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "inner.py": """
from wirelessbandit.toolkit import kernel
from constants import OFFSET
@kernel
def inner(x):
    return 10 * x + OFFSET
""",
    "outer.py": """
import inner
from state import Pair
from wirelessbandit.toolkit import kernel
@kernel
def outer(pair):
    return inner.inner(pair.a)
print(outer(Pair(a=2, b=3)), "cached" if outer.stats.cache_hits else "compiled")
""",
}


@pytest.fixture
def run(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    # Without -B, Python's own cache would miss an edit made within the same second.
    return lambda **variables: python("-B", "outer.py", cwd=tmp_path, env=os.environ | variables)


def test_an_edit_in_any_file_that_a_kernel_reaches_recompiles_it(tmp_path, run):
    assert [run(), run()] == ["21 compiled\n", "21 cached\n"]
    for name, old, new, expected in [
        ("inner.py", "10 * x", "20 * x", "41 compiled\n"),
        ("constants.py", "1", "2", "42 compiled\n"),
        ("state.py", "a: int\n    b", "b: int\n    a", "42 compiled\n"),
        ("constants.py", "\n", "  # Only a comment.\n", "42 cached\n"),
    ]:
        path = tmp_path / name
        path.write_text(path.read_text().replace(old, new))
        assert run() == expected


def test_edits_to_numbas_other_kinds_of_helper_recompile_too(tmp_path, run):
    sources = {
        "numba_helpers": "@numba.njit\ndef value(x): return x * 1",
        "ufuncs": "@numba.vectorize\ndef value(x): return x * 1",
        "overloads": "def value(x): ...\n@overload(value)\ndef _(x): return lambda x: x * 1",
        "enums": "class Size(enum.IntEnum):\n    SMALL = 1",
    }
    header = "import enum, numba\nfrom numba.extending import overload\n"
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(header + source)
    calls = "numba_helpers.value(1), ufuncs.value(1), overloads.value(1), enums.Size.SMALL.value"
    (tmp_path / "outer.py").write_text(
        f"import {', '.join(sources)}\nfrom wirelessbandit.support.jit import kernel\n"
        f"@kernel\ndef outer(): return {calls}\nprint(sum(outer()))"
    )
    totals = [run()]
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(header + source.replace(" 1", " 2"))
        totals.append(run())
    assert list(map(int, totals)) == [4, 5, 6, 7, 8]


def test_a_file_can_be_loaded_as_an_agent_and_then_run_as_a_script(tmp_path):
    source = (ROOT / "examples/compiled_agent.py").read_text()
    source = source.replace("= observation.queues[link]", "= weigh(observation.queues[link])")
    source = source.replace("class State", "@kernel\ndef weigh(q): return q\nclass State")
    (tmp_path / "mine.py").write_text(source)
    options = ("--agent", "mine.py", "--slots", "9", "--runs", "1")
    python("-m", "wirelessbandit", "compare", *options, cwd=tmp_path)
    assert "frame 3" in python("mine.py", cwd=tmp_path)


def test_checked_and_unchecked_code_are_cached_apart(run):
    runs = [run(NUMBA_BOUNDSCHECK=flag) for flag in "010"]
    assert runs == ["21 compiled\n", "21 compiled\n", "21 cached\n"]


def test_kernels_run_where_no_folder_is_writable(tmp_path, run):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert [run(**homes), run(**homes)] == ["21 compiled\n"] * 2


def test_a_second_start_compiles_nothing():
    for name in AGENTS:
        frames_of(name, slots=1)
    env = make()
    env.reset()
    env.step(env.action_space.sample())
    script = f"""
import gymnasium as gym, wirelessbandit as wb
from wirelessbandit.support.jit import kernel, on_first_compilation
with on_first_compilation(lambda: print("compiled the product")):
    env = gym.make("WirelessBandit-v0", network="ring", slots=10)
    for name in {AGENTS}:
        list(wb.play(env, wb.make_agent(name), seed=0))
    env.step(env.action_space.sample())
with on_first_compilation(lambda: print("compiled the control")):
    kernel(lambda: 1)()
"""
    assert python("-c", script) == "compiled the control\n"


def test_two_processes_that_cache_different_signatures_at_once_do_not_mix_them_up(tmp_path):
    first, second = (_SharedCacheFiles(str(tmp_path), "kernel", 0) for _ in range(2))
    # The second has looked at the index before the first writes, and its own index is then lost.
    second._load_index, second._save_index = dict, lambda index: None
    first.save("for integers", "integer code")
    second.save("for floats", "float code")
    assert first.load("for integers") == "integer code"
