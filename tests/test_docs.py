"""The snippets and links of the README and the manual, and the site that is built from it."""

import json
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, python
from wirelessbandit import rl, toolkit, workflows
from wirelessbandit.experiments.spec import load_spec

pytestmark = pytest.mark.slow

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
MESHVIEWER = """{"nodes": [], "links": [
    {"type": "wifi", "source": "a", "target": "b", "source_tq": 0.9, "target_tq": 0.8}]}"""
# The files that the pages ask their readers to bring.
BROUGHT = {
    "meshviewer.json": MESHVIEWER,
    "olsr.edges": "a b 1.5\nb c 2\n",
    "mine.py": (ROOT / "examples/plain_agent.py").read_text("utf-8"),
}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    """Return a page without its code blocks, whose comments look like headings."""
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def each_page_with(language):
    pages = [page for page in PAGES if snippets(page, language)]
    return pytest.mark.parametrize("page", pages, ids=name_of)


def commands(page):
    """Let a shell expand a page's calls of wirelessbandit. Those on a cluster have tests apart."""
    text = "".join(snippets(page, "sh"))
    lines = re.findall(r"^(?:wirelessbandit (?!.*--scheduler)|\w+=).*", text, re.MULTILINE)
    script = "\n".join(['wirelessbandit() { echo "$@"; }', *lines])
    return subprocess.check_output(["sh", "-c", script], text=True).splitlines()


def shorten(monkeypatch, name, **changes):
    """Change each spec from which a function of `workflows` makes its plan."""
    plan = getattr(workflows, name)
    monkeypatch.setattr(workflows, name, lambda spec: plan(spec.model_copy(update=changes)))


@each_page_with("python")
def test_the_python_runs_in_order(page, script, monkeypatch):
    shorten(monkeypatch, "make_plan", runs=2, logged_runs=1)
    Path("page.py").write_text("\n".join([*snippets(page, "python"), "print('the end')"]), "utf-8")
    run = python if page.name == "README.md" else script  # One has its own process, and workers.
    assert run("page.py").endswith("the end\n")


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=name_of)
@pytest.mark.filterwarnings("ignore::wirelessbandit.InputNotice")
@pytest.mark.usefixtures("no_loops", "no_report", "no_workers")
def test_the_commands_run_in_order_with_short_runs(page, cli, monkeypatch):
    monkeypatch.setattr("wirelessbandit.rl.training.PROBE_SLOTS", 10)
    shorten(monkeypatch, "make_plan", slots=10, runs=1, logged_runs=0)
    shorten(monkeypatch, "search_plan", slots=500, runs=1, frame_lengths=[25])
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


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target).lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
            assert anchor in anchors, file


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Build the site as `make docs` does, so that any warning is an error."""
    folder = tmp_path_factory.mktemp("site")
    python("-m", "mkdocs", "build", "--strict", "--site-dir", folder, cwd=ROOT)
    return folder


def test_the_site_finds_every_public_name(site):
    index = json.loads((site / "search/search_index.json").read_bytes())
    anchors = {entry["location"].partition("#")[2] for entry in index["docs"]}
    names = {f"{each.__name__}.{name}" for each in (wb, rl, toolkit) for name in each.__all__}
    assert names - anchors == set()


def test_the_site_shows_public_members_and_no_internal_ones(site):
    page = (site / "reference/api.html").read_text("utf-8")
    assert 'id="wirelessbandit.WirelessBanditEnv.network"' in page
    assert 'id="wirelessbandit.Comparison.plan"' not in page
    assert "Internal:" not in page


def test_the_site_shows_the_signature_of_a_kernel(site):
    text = re.sub(r"<.*?>|\s", "", (site / "reference/toolkit.html").read_text("utf-8"))
    assert "solve(solver:Solver," in text


def test_the_site_holds_all_that_it_links_to_and_loads(site):
    for page in set(site.rglob("*.html")) - {site / "404.html"}:
        for tag, url in re.findall(r'<(\w+)[^>]* (?:href|src)="([^"#]+)', page.read_text("utf-8")):
            is_external_link = tag == "a" and "://" in url
            assert is_external_link or (page.parent / url).exists(), (page.name, url)
