import ast
import tomllib
from collections import Counter
from importlib.util import resolve_name

import wirelessbandit as wb
from tests.helpers import ROOT, python
from wirelessbandit import toolkit

LAYERS = [
    *("errors", "support", "storage", "network", "scheduling", "simulation", "policies", "envs"),
    *(
        "agent",
        "toolkit",
        "tracking",
        "experiments",
        "rl",
        "report",
        "workflows",
        "cli",
        "__main__",
    ),
]


def imports(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield module
            if module == "wirelessbandit":
                yield from (f"{module}.{each.name}" for each in node.names if each.name in LAYERS)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    for path in set(ROOT.glob("wirelessbandit/**/*.py")) - {ROOT / "wirelessbandit/__init__.py"}:
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for name in imports(path):
            assert not name.startswith(("wirelessbandit_agents", "agents")), path
            if name.startswith("wirelessbandit."):
                assert LAYERS.index(name.split(".")[1]) <= LAYERS.index(own), (path, name)


def test_only_the_public_face_stands_at_the_root():
    names = {path.stem for path in ROOT.glob("wirelessbandit/*.py")}
    assert names == {"__init__", "__main__", "errors", "toolkit", "workflows"}


def test_the_folders_of_the_tests_mirror_those_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    homes = ROOT, ROOT / "wirelessbandit"
    strays = [str(each) for each in folders if not any((home / each).is_dir() for home in homes)]
    assert strays == ["release"]


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_bytes()) for path in ROOT.glob("wirelessbandit/**/*.py")]
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, times in names.items() if times > 1] == []


def test_the_agents_use_only_what_any_plug_in_can():
    used = {name for path in ROOT.glob("agents/**/*.py") for name in imports(path)}
    ours = {name for name in used if name.startswith("wirelessbandit")}
    assert ours == {"wirelessbandit", "wirelessbandit.toolkit"}


def test_every_public_name_resolves():
    for module in (wb, toolkit):
        assert [name for name in module.__all__ if not hasattr(module, name)] == []


def test_every_package_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {
        ".".join([package, *path.parent.relative_to(ROOT / folder).parts])
        for package, folder in [("wirelessbandit",) * 2, ("wirelessbandit_agents", "agents")]
        for path in (ROOT / folder).rglob("__init__.py")
    }


def test_playing_loads_no_heavy_library():
    script = """
import sys, gymnasium as gym, wirelessbandit as wb
list(wb.play(gym.make("WirelessBandit-v0", slots=1), wb.make_agent("mwm")))
print(sorted({"torch", "matplotlib", "dask", "tensorboard", "numba"} & set(sys.modules)))
"""
    assert python("-c", script) == "['numba']\n"


def test_the_id_can_name_the_module():
    script = "import gymnasium; print(gymnasium.make('wirelessbandit:WirelessBandit-v0').spec.id)"
    assert python("-c", script) == "WirelessBandit-v0\n"
