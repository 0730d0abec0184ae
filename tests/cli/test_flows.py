import json
import shutil
from pathlib import Path

import pytest

import wirelessbandit as wb
from tests.helpers import contents

pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.mark.usefixtures("no_pixels")
@pytest.mark.slow
def test_flows_get_the_table_and_report_and_a_folder_that_resumes_and_stands_alone(cli, workspace):
    (workspace / "flows.csv").write_text("source,destination,share\n0,3,2\n4,1,1\n")
    line = "compare --network ring --flows flows.csv --slots 4000 --runs 2 --out out"
    status, out, err = cli(line)
    assert status == 0, err
    assert all(word in out for word in ("sp-bp-ucb", "backpressure (oracle)", "hops", "2 flows"))
    assert "0 → 3" in (workspace / "out/report.html").read_text()
    assert list((workspace / "out/tensorboard/sp-bp-ucb").rglob("events.*"))
    first = json.loads((workspace / "out/results.json").read_text())["results"]
    assert [flow["destination"] for flow in first[0]["per_flow"]] == [3, 1]

    runs = contents(workspace / "out/runs")
    assert cli(line).status == 0
    assert contents(workspace / "out/runs") == runs

    (workspace / "flows.csv").unlink()
    shutil.move(workspace / "out", workspace / "moved")
    assert len(wb.load_results("moved").to_frame()) == 2 * len(first)
    again = json.loads(cli("compare moved/spec.toml --out again --json").out)["results"]
    assert [each["per_run"] for each in again] == [each["per_run"] for each in first]


@pytest.mark.usefixtures("no_report")
def test_other_flows_are_never_mixed_into_a_folders_results(cli):
    line = "compare --agent sp-bp --slots 1000 --runs 1 --out out --flows"
    assert cli(line, "gateway:0").status == 0
    status, _, err = cli(line, "gateway:5")
    assert status == 2, err
    assert "out" in err


@pytest.mark.usefixtures("no_report")
def test_the_edge_of_one_fixed_path_is_half_of_that_of_two():
    found = wb.stability(
        networks="ring:4", flows=[(0, 2)], agents=["shortest-path", "sp-bp"], slots=100_000, runs=3
    )
    fixed, free = found.edges
    assert fixed.load == pytest.approx(0.5, abs=0.03)
    assert free.load == pytest.approx(1, abs=0.05)


def test_inspect_names_the_bottleneck_and_draws_the_routes(cli, workspace):
    facts = json.loads(cli("inspect ring:4 --flows gateway:0 --json --picture routes.png").out)
    assert (facts["flows"], facts["destinations"], facts["bottleneck"]["nodes"]) == (3, 1, [0])
    assert facts["capacity"] == pytest.approx(0.5 / 3)
    assert (workspace / "routes.png").exists()


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_the_routed_suite_scores_against_sp_bp(workspace):
    found = wb.benchmark("shortest-path", suite="routed-v1", networks="gateway", quick=True)
    assert found.scores["sp-bp"].mean == 1
    assert found.scores["shortest-path"].mean > 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --flows random:2 --agent mwm", "Choose an agent that routes"),
        ("compare --agent sp-bp", "Add flows"),
        ("compare --flows gateway:99", "no node '99'"),
    ],
)
def test_mistakes_write_nothing(cli, workspace, line, message):
    status, _, err = cli(line, "--out", "out")
    assert (status, message in err) == (2, True), err
    assert not (workspace / "out").exists()


def test_one_option_names_the_columns_of_three_files_and_a_folder_keeps_it(
    cli, no_workers, no_report
):
    Path("links.csv").write_text("e0,a,b,0.8\ne1,b,c,0.8\ne2,c,a,0.8\n")
    Path("flows.csv").write_text("need;nach;von\n2;a;b\n")
    Path("conflicts.csv").write_text("nr,x,y\n0,1,2\n")
    roles = "source=2,target=3,rate=4,origin=von,destination=nach,share=need,link=x,rival=y"
    line = f"links.csv --flows flows.csv --interference conflicts.csv --columns {roles}"
    line += " --rate-kind probability"
    found = [json.loads(cli(f"inspect {line} {more} --json").out) for more in ("", "--directed")]
    assert [each["capacity"] for each in found] == pytest.approx([0.6, 0.2])
    line = f"compare --network {line} --agent sp-bp --load 0.5 --slots 200 --runs 1 --out out"
    assert cli(f"{line} --directed").status == 0
    assert "Resuming" in cli("compare out/spec.toml --out out").err
    assert "holds a different experiment" in cli(line).err
