import json
import shlex

import networkx as nx
import pytest
from PIL import Image

import wirelessbandit as wb
from tests.helpers import load_noting, make
from wirelessbandit.experiments.network_table import table_of
from wirelessbandit.experiments.plan import make_plan
from wirelessbandit.experiments.spec import load_spec
from wirelessbandit.experiments.store.contents import Contents
from wirelessbandit.experiments.store.manifest import contents_of, manifest_of
from wirelessbandit.experiments.store.rerun import command, spec_text
from wirelessbandit.report.ranked_tables import ranked_tables
from wirelessbandit.rl.training.setup import make_setup
from wirelessbandit.scheduling import optimum

pytestmark = [
    pytest.mark.filterwarnings("default::wirelessbandit.InputNotice"),
    pytest.mark.usefixtures("no_workers"),
]

MESH = "a b 1.25\nb c 1\nc a 1\nc d 100\nd e 2\nx y 1\n"
FINITE = "finite:values=[0,1],probabilities=[0.5,0.5]"


@pytest.fixture(autouse=True)
def mesh(workspace):
    (workspace / "mesh.edges").write_text(MESH)
    (workspace / "conflicts.txt").write_text("0 1\n1 2\n")


def test_weak_links_go_first_and_then_the_smaller_components():
    options = {"rate_kind": "etx", "min_rate": 0.1, "largest_component": True}
    instance, notices = load_noting("mesh.edges", **options)
    assert instance.network.links == (("a", "b"), ("b", "c"), ("c", "a"))
    assert notices == (
        "mesh: left out 1 link with a rate below 0.1, 2 links in smaller components, "
        "4 nodes in smaller components."
    )


def test_proportional_traffic_gives_every_link_the_same_airtime():
    env = make("mesh.edges", rate_kind="etx", traffic="proportional", load=0.6).unwrapped
    assert env.arrivals / env.rates == pytest.approx([0.2] * 6)
    assert len(set(make("random", traffic="equal").unwrapped.arrivals)) == 1


def test_the_environment_and_compare_name_a_weak_link_and_the_cures():
    pattern = r"link 3 \(c - d\).*--min-rate.*--largest-component.*--traffic proportional"
    with pytest.warns(wb.InputNotice, match=pattern):
        make("mesh.edges", rate_kind="etx")
    with pytest.warns(wb.InputNotice, match=pattern):
        make_plan(load_spec(networks="mesh.edges", rate_kind="etx"))


def test_inspect_draws_the_network_and_writes_it_out(cli, workspace):
    status, out, err = cli("inspect mesh.edges --rate-kind etx --csv clean.csv")
    assert (status, "one weak link sets the capacity" in err) == (0, True)
    assert "Picture: runs/networks/mesh.png" in out
    with Image.open("runs/networks/mesh.png") as picture:
        assert picture.width == 1050
    assert (workspace / "clean.csv").read_text().startswith("source,target,rate\na,b,0.8\n")
    assert json.loads(cli("inspect clean.csv --json").out)["capacity"] == pytest.approx(1 / 102)


def test_a_stored_experiment_outlives_the_reading_of_its_file(cli, workspace, no_report):
    """Only the type's heading differs, which has the effect of a reader that is corrected."""
    table = "source,target,rate,{}\na,b,0.5,\nb,c,1,vpn\n"
    line = "compare --network mesh.csv --agent gmm --slots 100 --runs 1 --out out"
    (workspace / "mesh.csv").write_text(table.format("remark"))
    assert cli(line).status == 0
    stored = (workspace / "out/results.csv").read_text()
    (workspace / "mesh.csv").write_text(table.format("type"))
    status, _, err = cli(line)
    assert (status, "its network mesh has other links" in err) == (2, True)
    assert (cli("report out").status, cli("compare out/spec.toml --out out").status) == (0, 0)
    assert (workspace / "out/results.csv").read_text() == stored


def test_inspect_overwrites_no_table(cli, workspace):
    status, _, err = cli("inspect mesh.edges --rates 0.5 --csv mesh.edges")
    assert (status, "would be lost" in err, (workspace / "mesh.edges").read_text()) == (
        2,
        True,
        MESH,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"networks": "mesh.edges", "rate_kind": "etx", "min_rate": 0.1, "largest_component": True},
        {"networks": ["ring", "mesh.edges"], "rates": 0.4, "traffic": "proportional"},
        {"interference": "2-hop", "channel": "markov", "arrival_process": "on-off:burst=3"},
        {"interference": "conflicts.txt", "channel": FINITE, "feedback": "nonempty"},
        {"networks": "ring", "interference": nx.cycle_graph(5), "rate_changes": {1e3: [0.2] * 6}},
        {"networks": "changing", "min_rate": 0.3, "rate_changes": {1e3: 0.5}},
    ],
)
def test_the_folders_spec_and_manifest_repeat_the_experiment(settings, workspace):
    plan = make_plan(load_spec(**settings))
    stored = contents_of(
        {"format": 1} | json.loads(json.dumps(manifest_of(Contents.of(plan))))
    ).plan
    (workspace / "mesh.edges").unlink()
    (workspace / "conflicts.txt").unlink()
    for each in (plan, stored):
        (workspace / "spec.toml").write_text(spec_text(each, workspace))
        for again in (each, make_plan(load_spec("spec.toml"))):
            assert list(map(table_of, again.networks)) == list(map(table_of, plan.networks))
            assert again.scenarios[0].summary() == plan.scenarios[0].summary()


def test_compare_plays_what_the_environment_does_and_can_repeat_itself(cli, no_report):
    options = "--network mesh.edges --rate-kind etx --min-rate 10% --interference 2-hop"
    options += " --channel markov:memory=0.5 --rate-change 100=0.9 --arrival-process poisson"
    status, out, _ = cli(
        f"compare {options} --feedback nonempty --slots 500 --runs 1 --out a --json"
    )
    results = json.loads(out)["results"]
    assert (status, results[-1]["agent"], results[-1]["interference"]) == (0, "belief-mwm", "2-hop")
    settings = {"rate_kind": "etx", "min_rate": 0.1, "interference": "2-hop", "slots": 500}
    settings |= {"channel": "markov:memory=0.5", "rate_changes": {100: 0.9}}
    env = make("mesh.edges", arrival_process="poisson", feedback="nonempty", **settings)
    (frame,) = wb.play(env, wb.make_agent("ucb-gmm"), results[0]["per_run"]["seed"][0])
    assert results[0]["mean_backlog"] == pytest.approx(frame.mean_backlog)
    again = shlex.split(command(wb.load_results("a").plan))[1:]
    assert "Resuming a" in cli("", *again, "--out", "a").err
    assert "different experiment" in cli(f"compare {options} --slots 500 --runs 1 --out a").err


@pytest.mark.filterwarnings("ignore::wirelessbandit.InexactCapacityWarning")
@pytest.mark.usefixtures("no_pixels")
def test_a_regret_that_is_a_bound_is_labelled_in_the_results(cli, workspace):
    line = f"compare --network ring:{optimum.MOST_LINKS_IN_A_PROGRAM + 1} --interference 2-hop"
    status, out, _ = cli(f"{line} --agent ucb-gmm --slots 50 --runs 1 --out b")
    assert (status, "fractions of a lower bound" in out) == (0, True)
    (table,) = ranked_tables(wb.load_results("b"), "ranking")
    assert table.rows[0][table.headers.index("frame regret")].startswith("≤")
    assert wb.load_results("b").results[0].regret_is_bound
    assert json.loads((workspace / "b/results.json").read_text())["results"][0]["regret_is_bound"]


def test_a_spec_reads_the_same_however_it_was_saved(workspace):
    text = 'name = "Köln"\nloads = ["85%"]\ninterference = "../conflicts.txt"\n'
    (workspace / "specs").mkdir()
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (workspace / "specs/a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        plan = make_plan(load_spec("specs/a.toml"))
        assert (plan.name, plan.spec.loads) == ("Köln", [0.85])
        assert plan.networks[0].network.conflicts() == [[0, 1], [1, 2]]


def test_training_takes_the_models():
    setup = make_setup(
        ["ring", "varied"], None, None, "shared", 0, interference="2-hop", feedback="nonempty"
    )
    scenarios = [envs.single.scenario for envs in setup.batches(0, setup.generator(0))]
    assert {
        (each.instance.network.interference, each.options["feedback"]) for each in scenarios
    } == {("2-hop", "nonempty")}
    assert setup.identity != make_setup(["ring", "varied"], None, None, "shared", 0).identity


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --load 0,9", "look like a decimal comma"),
        ("compare --traffic equal --arrivals 0.1", "not both"),
        ("compare --traffic even", "unknown traffic"),
        ("compare --rate-change 0.3", "as in 50000=0.3"),
        ("compare --interference 2-hop --agent ak-ucb", "augmentation needs matchings"),
        ("compare --slots 1e15", "runs times links times slots"),
        ("inspect grid --min-rate 5", "It must be from 0 to 0.7499"),
        ("inspect mesh.edges --rate-kind ext", "Did you mean 'etx'"),
        ("inspect mesh.edges --rate-column 4", "unknown rate column '4'"),
        ("inspect grid --picture a.doc", ".png or .pdf"),
    ],
)
def test_bad_input_ends_with_status_2_and_its_cause(cli, line, message):
    status, _, err = cli(line)
    assert (status, message in err) == (2, True), err
