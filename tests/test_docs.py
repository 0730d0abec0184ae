"""The snippets of the README and the manual."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.helpers import ROOT, python
from wirelessbandit import workflows
from wirelessbandit.experiments.spec import load_spec

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
MESHVIEWER = """{"nodes": [], "links": [
    {"type": "wifi", "source": "a", "target": "b", "source_tq": 0.9, "target_tq": 0.8}]}"""
# The files that the pages ask their readers to bring.
BROUGHT = {
    "meshviewer.json": MESHVIEWER,
    "olsr.edges": "a b 1.5\nb c 2\n",
    "mine.py": (ROOT / "examples/plain_agent.py").read_text("utf-8"),
}


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def each_page_with(language):
    pages = [page for page in PAGES if snippets(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def commands(page):
    """Let a shell expand a page's calls of wirelessbandit. Those on a cluster have tests apart."""
    text = "".join(snippets(page, "sh"))
    lines = re.findall(r"^(?:wirelessbandit (?!.*--scheduler)|\w+=).*", text, re.MULTILINE)
    script = "\n".join(['wirelessbandit() { echo "$@"; }', *lines])
    return subprocess.check_output(["sh", "-c", script], text=True).splitlines()


@each_page_with("python")
def test_the_python_runs_in_order(page, tmp_path):
    script = "\n".join([*snippets(page, "python"), "print('reached the end')"])
    assert python("-c", script, cwd=tmp_path).endswith("reached the end\n")


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::wirelessbandit.InputNotice")
def test_the_commands_run_in_order_with_short_runs(page, cli, no_report, no_workers, monkeypatch):
    def shorten(name, **changes):
        plan, changes = getattr(workflows, name), {"slots": 100, "runs": 1} | changes
        monkeypatch.setattr(workflows, name, lambda spec: plan(spec.model_copy(update=changes)))

    shorten("make_plan")
    shorten("search_plan", frame_lengths=[25], slots=500)
    shutil.copytree(ROOT / "examples", "examples")
    for name, content in BROUGHT.items():
        Path(name).write_text(content, "utf-8")
    for line in commands(page):
        more = "--steps 1" if line.startswith("train") else ""
        status, out, err = cli(f"{line} {more}")
        assert (status, bool(out)) == (0, True), (line, err)


@each_page_with("toml")
def test_the_toml_is_a_spec_or_declares_an_agent(page):
    for table in map(tomllib.loads, snippets(page, "toml")):
        if "project" in table:
            assert list(table["project"]["entry-points"]) == ["wirelessbandit.agents"]
        else:
            assert load_spec(table).model_fields_set == set(table)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
