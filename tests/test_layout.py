import ast
import inspect
import re
import tomllib
import typing
from collections import Counter
from importlib.util import resolve_name

import networkx as nx

import wirelessbandit as wb
from tests.helpers import ROOT, python
from wirelessbandit import toolkit

LAYERS = [
    *("compat", "errors", "support", "storage", "network", "scheduling", "simulation", "measures"),
    *("policies", "envs", "playing", "toolkit", "tracking", "experiments", "rl", "report", "paper"),
    *("workflows", "cli", "__main__"),
]
PACKAGE = ROOT / "wirelessbandit"


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return re.sub(r"^agents", "wirelessbandit_agents", ".".join(parts)).removesuffix(".__init__")


SOURCES = {module_of(p): p for each in (PACKAGE, ROOT / "agents") for p in each.rglob("*.py")}


def imports(module):
    """List what a module imports, even within a function or for type checkers alone."""
    path = SOURCES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    tree = ast.parse(path.read_bytes())
    # The root names all that is public for type checkers, and imports each on its first use.
    for node in tree.body if module == "wirelessbandit" else ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{home}.{each.name}" for each in node.names)
            yield from (name if name in SOURCES else home for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_imports_form_a_circle():
    graph = nx.DiGraph((module, other) for module in SOURCES for other in imports(module))
    assert graph.has_edge("wirelessbandit.report.comparison", "wirelessbandit.report.display")
    assert next(nx.simple_cycles(graph), None) is None


def test_imports_point_one_way():
    # `compat.pickles` knows the classes that it upgrades. They load it by name, when they need it.
    for module in SOURCES.keys() - {"wirelessbandit.compat.pickles"}:
        for name in imports(module) if module.startswith("wirelessbandit.") else ():
            assert not name.startswith(("wirelessbandit_agents", "agents")), module
            if name.startswith("wirelessbandit."):
                theirs, own = (LAYERS.index(each.split(".")[1]) for each in (name, module))
                assert theirs <= own, (module, name)


def test_one_folder_alone_touches_numba():
    users = {m for m in SOURCES if any(re.match("numba|llvmlite", name) for name in imports(m))}
    users |= {m for m, p in SOURCES.items() if re.search("py_func|targetoptions", p.read_text())}
    assert {SOURCES[module].parent for module in users} == {PACKAGE / "support" / "jit"}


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
    used = {name for each in SOURCES if "wirelessbandit_agents" in each for name in imports(each)}
    ours = {name for name in used if name.partition(".")[0] == "wirelessbandit"}
    assert ours == {"wirelessbandit", "wirelessbandit.toolkit"}


def test_every_public_name_resolves():
    for module in (wb, toolkit):
        assert [name for name in module.__all__ if not hasattr(module, name)] == []


def classes_in(annotation):
    own = [annotation] if isinstance(annotation, type) else []
    return own + [each for part in typing.get_args(annotation) for each in classes_in(part)]


def returned_by(value):
    """List the annotations of what a function returns, or of what a class's members give."""
    if isinstance(value, type):
        fields = inspect.get_annotations(value, eval_str=True).items()
        public = [hint for name, hint in fields if f"{name}: Internal" not in value.__doc__]
        members = [each for name, each in vars(value).items() if not name.startswith("_")]
        members += [base for base in value.__bases__ if base.__name__ == "ResultSet"]
        return public + [hint for each in members for hint in returned_by(each)]
    value = getattr(value, "fget", getattr(value, "func", inspect.unwrap(value)))
    is_public = inspect.isfunction(value) and "Internal" not in (value.__doc__ or "")
    return [typing.get_type_hints(value).get("return")] if is_public else []


def test_the_types_that_public_names_return_are_public():
    public = [getattr(module, name) for module in (wb, toolkit) for name in module.__all__]
    # The toolkit's records are working memory, whose fields are nobody's business.
    asked = [
        each
        for each in public
        if getattr(each, "__name__", "") in wb.__all__ or inspect.isfunction(each)
    ]
    returned = {kind for each in asked for hint in returned_by(each) for kind in classes_in(hint)}
    ours = {kind for kind in returned if kind.__module__.startswith("wirelessbandit")}
    assert wb.Failure in ours
    assert [kind for kind in ours if kind not in public] == []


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
heavy = {"torch", "matplotlib", "dask", "tensorboard", "pettingzoo", "numba"}
print(sorted(heavy & set(sys.modules)))
"""
    assert python("-c", script) == "['numba']\n"


def test_a_worker_starts_without_the_slow_parts_of_scipy():
    """Hence ``import scipy`` in the source, which loads them when they are first used."""
    script = """
import sys, wirelessbandit.experiments.execution.worker
print(sorted({"scipy.optimize", "scipy.spatial", "scipy.sparse"} & set(sys.modules)))
"""
    assert python("-c", script) == "['scipy.sparse']\n"


def test_the_id_can_name_the_module():
    script = "import gymnasium; print(gymnasium.make('wirelessbandit:WirelessBandit-v0').spec.id)"
    assert python("-c", script) == "WirelessBandit-v0\n"
