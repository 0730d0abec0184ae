import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import contents
from wirelessbandit.paper.specs import QUICK, TITLES
from wirelessbandit.report.style import rendered

pytestmark = pytest.mark.slow


def test_a_quick_reproduction_has_every_figure_and_verdict_and_says_that_it_is_reduced(
    cli, no_pixels, no_workers, monkeypatch
):
    sizes = {"regret": 200_000, "grid": 20_000, "random": 10_000, "ring": 120_000}
    for name, slots in sizes.items():
        monkeypatch.setitem(QUICK, name, QUICK[name] | {"slots": slots})
    monkeypatch.setitem(QUICK["frames"], "arrivals", [0.08, 0.088])
    out_dir = Path("runs/paper-quick")
    status, out, err = cli("reproduce regret --quick --runs 2")
    assert (status, "is reduced" in out, "is reduced" in err) == (0, True, True)
    assert "REPRODUCED    dA^k-UCB has about the regret of A^k-UCB." in out

    with monkeypatch.context() as patch:
        patch.setattr("wirelessbandit.report.page.rendered", rendered)  # Once, it really draws.
        status, out, err = cli("reproduce --quick --runs 2 --json")
    document = json.loads(out, parse_constant=ValueError)
    assert (status, document["quick"]) == (0, True)
    assert f"Resuming {out_dir / 'regret'}, which has 14 runs" in err
    assert list(dict.fromkeys(claim["experiment"] for claim in document["claims"])) == list(TITLES)
    (unplayed,) = [each for each in document["claims"] if "10^6 and" in each["statement"]]
    assert (unplayed["verdict"], "No frame longer" in unplayed["finding"]) == ("inconclusive", True)
    for claim in document["claims"]:
        assert len(re.findall(r"\d[\d,.]*|unknown", claim["finding"])) == 1, claim["finding"]
    assert len(document["edges"]["grid"]) == 8
    page = (out_dir / "report.html").read_text()
    assert "is reduced" in page
    assert "dA<sup>k</sup>-UCB has about the regret" in page
    assert "wirelessbandit reproduce --quick --runs 2" in page
    assert page.count('<td><span class="verdict') == len(document["claims"])
    assert page.count("<td><details><summary>") == len(document["claims"])
    assert page.count("<img") == len(list(out_dir.glob("figures/*.pdf"))) == 17
    assert set(pd.read_csv(out_dir / "random/results.csv").links) == {200}

    before = contents(out_dir)
    for line in ("reproduce", "compare --slots 10 --agent mwm"):
        assert cli(f"{line} --out {out_dir}").status == 2
    assert contents(out_dir) == before

    # The report of a reproduction that was broken off judges only what has finished.
    for name in ("frames", "grid", "random"):
        shutil.rmtree(out_dir / name)
    next(out_dir.glob("ring/runs/*/*/seed-*.json")).unlink()
    assert cli(f"report {out_dir}").status == 0
    assert len(pd.read_csv(out_dir / "ring/results.csv")) == 5
    claims = json.loads((out_dir / "claims.json").read_text())["claims"]
    assert claims == document["claims"][:3]
    assert "Incomplete: 1 run did not finish" in (out_dir / "report.html").read_text()
