"""The wheel, unpacked outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, contents, python

pytestmark = pytest.mark.slow

PACKAGES = {"wirelessbandit": "wirelessbandit", "agents": "wirelessbandit_agents"}
LEFT_OUT = ("torch", "stable_baselines3", "dask", "distributed", "moviepy", "pandas", "rustworkx")
NOT_SOURCE = shutil.ignore_patterns("__pycache__")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for name in PACKAGES:
        shutil.copytree(ROOT / name, source / name, ignore=NOT_SOURCE)
    python("-c", "from setuptools import build_meta; build_meta.build_wheel('.')", cwd=source)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as archive:
        yield archive


def test_it_holds_every_file_of_both_packages_and_the_licence(wheel):
    expected = {
        Path(package, path.relative_to(ROOT / folder)).as_posix()
        for folder, package in PACKAGES.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
    assert {f"{package}/py.typed" for package in PACKAGES.values()} < expected
    assert any(name.endswith("/LICENSE") for name in wheel.namelist())


@pytest.mark.usefixtures("workspace", "no_workers")
def test_it_plays_the_shipped_suite_and_policy_without_torch_from_a_read_only_place(
    wheel, tmp_path
):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "env"}))
    wheel.extractall(site)
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if not library.name.startswith(("wirelessbandit", "__", *LEFT_OUT)):
            (site / library.name).symlink_to(library)
    # Permissions do not bind root, but nobody can make a folder where a file is.
    installed = [site / package for package in PACKAGES.values()]
    for module in [module for folder in installed for module in folder.rglob("__init__.py")]:
        module.with_name("__pycache__").touch()
    before = list(map(contents, installed))

    line = "-m wirelessbandit benchmark --quick --network ring --agent ppo --runs 1 --json"
    line += " --no-report --workers 1"  # Two would compile the same kernels.
    home = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    ended = subprocess.run(
        [tmp_path / "env/bin/python", *line.split()], cwd=tmp_path, env=home, capture_output=True
    )
    assert ended.returncode == 0, ended.stderr.decode()
    # It ran without the tests' settings of numba, so this also checks the code that users get.
    here = wb.benchmark("ppo", networks="ring", quick=True, runs=1, out="here", report=False)
    backlogs = [each["mean_backlog"] for each in json.loads(ended.stdout)["results"]]
    assert backlogs == [each.figure("mean_backlog").mean for each in here.results]
    assert {each.agent for each in here.results} == {"ppo", "mwm"}
    assert b"Compiling" in ended.stderr
    assert list(map(contents, installed)) == before
    assert list(tmp_path.glob(".cache/numba/*/*.nbc"))


def test_the_citation_names_this_version():
    assert f"\nversion: {wb.__version__}\n" in (ROOT / "CITATION.cff").read_text()
