import os
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import AGENTS, ROOT, make, python
from wirelessbandit.support.jit import kernel, without_dispatch

pytestmark = pytest.mark.slow

FILES = {
    "constants.py": "OFFSET = 1\n",
    "state.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "inner.py": """
from wirelessbandit.support.jit import kernel
from constants import OFFSET
@kernel
def inner(x):
    return 10 * x + OFFSET
""",
    "outer.py": """
import inner
from state import Pair
from wirelessbandit.support.jit import kernel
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


def cached(folder):
    return sorted(path for path in folder.glob("__pycache__/*") if path.suffix != ".pyc")


def test_the_caches_paths_stay_far_below_the_260_letters_of_windows(tmp_path, run):
    (tmp_path / "outer.py").write_text(FILES["outer.py"].replace("outer", "o" * 200))
    run(NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert max(len(path.name) for path in tmp_path.rglob("*.nbc")) == 63


def test_an_edit_leaves_no_file_behind(tmp_path, run):
    for name, old, new in [
        ("inner.py", "10 * x", "20 * x"),
        ("outer.py", "import inner", "# The kernel moves down.\nimport inner"),
        ("state.py", "b: int", "b: int\n    c: int = 0"),
        ("constants.py", "1", "2"),
    ]:
        path = tmp_path / name
        path.write_text(path.read_text().replace(old, new))
        assert "compiled" in run()
        assert [path.name.split("-")[0] for path in cached(tmp_path)] == ["inner", "outer"]


def test_each_signature_and_each_closure_keeps_its_own_code(tmp_path, run):
    (tmp_path / "outer.py").write_text("""
from collections import namedtuple
from wirelessbandit.support.jit import kernel
Box, A, B = namedtuple("Box", "item"), namedtuple("A", "a"), namedtuple("B", "b")
@kernel
def double(x): return 2 * x
@kernel
def square(x): return x * x
def make(weigh, terms):
    return kernel(lambda box: weigh(box.item[0]) + terms[0])
kernels = make(double, (0,)), make(square, (0,)), make(square, (1,))
print([each(Box(x)) for each in kernels for x in (A(3), A(0.5), B(3))], end=" ")
print(sum(len(each.stats.cache_hits) for each in kernels))
""")
    values = [6, 1.0, 6, 9, 0.25, 9, 10, 1.25, 10]
    assert [run(), run()] == [f"{values} 0\n", f"{values} 9\n"]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:900] + bytes(300) + data[1200:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_compiled_anew(tmp_path, run, damage):
    run()
    for path in cached(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == ["21 compiled\n", "21 cached\n"]


def without(renaming, code, folder):
    """Run code with a numba that lacks something. Return the output, and the one warning."""
    script = f"""
import numba
from numba.core import caching
numba.njit(lambda: 0)()  # numba itself has now imported all that it needs.
{renaming}
from wirelessbandit.support.jit import on_first_compilation
with on_first_compilation(lambda: None):
    exec({code!r})
"""
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("RuntimeWarning:")) == (0, 1), done.stderr
    return done.stdout, done.stderr


@pytest.mark.parametrize(
    ("renaming", "loss"),
    [
        ("del caching.FunctionCache", "compile anew"),
        ("caching.FunctionCache = lambda function: object()", "compile anew"),
        ("numba.core.event = object()", "not announced"),
    ],
)
def test_without_numbas_cache_or_events_it_warns_once_and_compiles(tmp_path, run, renaming, loss):
    out, warning = without(renaming, "import outer", tmp_path)
    assert (out, loss in warning) == ("21 compiled\n", True)


@pytest.mark.parametrize(
    ("renaming", "loss"),
    [
        ("numba.core.cpu.CPUTargetOptions = object", "slower"),
        ("del numba.core.codegen.JITCodeLibrary", "take longer to compile"),
    ],
)
def test_without_parts_of_numbas_compiler_it_warns_once_and_plays_the_same(
    tmp_path, capsys, renaming, loss
):
    code = """
import gymnasium as gym, wirelessbandit
env = gym.make("WirelessBandit-v0", arrivals=0.1)
env.reset(seed=0)
print([env.step([1] + [0] * 23)[4]["backlog"] for _ in range(30)])
"""
    out, warning = without(renaming, code, tmp_path)
    exec(code, {})
    assert (out, loss in warning) == (capsys.readouterr().out, True)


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
    (tmp_path / "mine.py").write_text(source.replace("250_000", "250, slots=1000"))
    options = ("--agent", "mine.py", "--slots", "9", "--runs", "1", "--no-report")
    python("-m", "wirelessbandit", "compare", *options, cwd=tmp_path)
    assert "frame 3" in python("mine.py", cwd=tmp_path)
    # Its loop is cached with it, and so goes when the user's folder does.
    assert any(path.name.startswith("play_slots") for path in cached(tmp_path))


def test_a_kernel_on_a_scripts_own_state_is_loaded_once_and_not_in_every_call(tmp_path, run):
    kernel = (
        "from wirelessbandit.support.jit import kernel\n@kernel\ndef first(pair): return pair.a\n"
    )
    calls = "print([first(Pair(n, 0)) for n in range(3)], sum(first.stats.cache_hits.values()))"
    (tmp_path / "outer.py").write_text(FILES["state.py"] + kernel + calls)
    assert [run(), run()] == ["[0, 1, 2] 0\n", "[0, 1, 2] 1\n"]


def test_code_that_is_checked_or_less_optimized_is_cached_apart(run):
    runs = [
        run(NUMBA_BOUNDSCHECK=flag, NUMBA_OPT=level) for flag, level in ("03", "13", "01", "03")
    ]
    assert runs == ["21 compiled\n"] * 3 + ["21 cached\n"]


def test_kernels_run_where_no_folder_is_writable(tmp_path, run):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert [run(**homes), run(**homes)] == ["21 compiled\n"] * 2


@kernel
def second_of_first(arrays):
    return arrays[0][1]


def test_code_without_dispatch_is_that_for_the_arrays_layout_and_type():
    whole = np.arange(4)
    for array in (whole, whole[::2], whole / 2):
        assert without_dispatch(second_of_first, (array,))((array,)) == array[1]


def test_a_state_that_is_defined_again_needs_numbas_slow_search_only_once(monkeypatch):
    first_of, searched = kernel(lambda pair: pair.a), []
    typeof = first_of.typeof_pyval
    monkeypatch.setattr(first_of, "typeof_pyval", lambda x: searched.append(x) or typeof(x))
    namesake, new = (namedtuple("Twice", "a b") for _ in range(2))
    assert kernel(lambda pair: pair.b)(namesake(1, 2)) == 2
    assert [first_of(new(n, 0)) for n in (3, 0.5, 4, 1.5)] == [3, 0.5, 4, 1.5]
    assert {pair.a for pair in searched} == {3, 0.5}


def test_a_second_start_compiles_nothing():
    env = make(slots=10)
    for name in AGENTS:
        list(wb.play(env, wb.make_agent(name), seed=0))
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
