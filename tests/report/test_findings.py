"""Each sentence appears when it is true, and stays away from a healthy run."""

import numpy as np
import pytest

import wirelessbandit as wb
from wirelessbandit.report.findings import findings
from wirelessbandit.report.tables import agent_lines

pytestmark = pytest.mark.usefixtures("workspace", "no_workers")
TROUBLES = ("still grow", "collide", "are dropped", "is starved")


class Everyone:
    """Send on <b>every</b> link.

    The second line is not shown.
    """

    def reset(self, env, seed=None):
        self.action = np.ones(env.network.num_links, dtype=bool)

    def act(self, observation):
        return self.action


class NotTheFirst(Everyone):
    def reset(self, env, seed=None):
        self.inner = wb.make_agent("maxweight-ucb")
        self.inner.reset(env, seed=seed)

    def act(self, observation):
        return self.inner.act(observation) & (np.arange(6) > 0)


def compared(agents, **settings):
    usual = {"networks": "ring", "loads": 0.7, "slots": 4000, "frame_lengths": 100, "runs": 4}
    return wb.compare(agents=agents, report=False, quiet=True, **usual | settings)


def troubles(found):
    return {word: text for text in findings(found) for word in TROUBLES if word in text}


def test_a_healthy_run_names_the_best_with_its_lead_and_no_trouble():
    found = compared(["random", "mwm"])
    own, other = (found.result(name).figure("mean_backlog") for name in ("mwm", "random"))
    assert findings(found) == [
        f"mwm (oracle) has the lowest mean backlog, {own}. "
        f"That is {1 - own.mean / other.mean:.0%} below that of random."
    ]


def test_leaders_that_cannot_be_told_apart_are_not_ranked():
    (text,) = findings(compared(["ak-ucb", "dak-ucb:p=0.21"], slots=2000, loads=0.2))
    assert "The 4 runs cannot tell them apart" in text
    assert "has the lowest" not in text


def test_growing_queues_are_named_for_the_agent_that_has_them():
    said = troubles(compared(["mwm", "random"], loads=0.95, slots=20_000))
    assert list(said) == ["still grow"]
    assert "under random." in said["still grow"]


def test_above_capacity_queues_grow_even_if_the_runs_are_too_short_to_show_it():
    assert list(troubles(compared("mwm", loads=1.1, slots=200, runs=2))) == ["still grow"]


def test_collisions_are_named_with_their_share():
    said = troubles(compared(["mwm", Everyone], slots=500))
    assert "under Everyone (6 transmissions a slot, 100% of all)." in said["collide"]


def test_drops_are_named_only_if_there_are_some():
    assert list(troubles(compared("mwm", buffer=1))) == ["are dropped"]
    assert troubles(compared("mwm", buffer=500)) == {}


def test_a_starved_link_is_named():
    said = troubles(compared(["mwm", NotTheFirst], slots=1000))
    assert "under NotTheFirst (link 0" in said["is starved"]
    assert "mwm" not in said["is starved"]


@pytest.mark.slow
@pytest.mark.usefixtures("no_pixels")
def test_the_page_opens_with_the_findings_and_describes_each_agent_as_text():
    found = compared(["mwm", Everyone], slots=300, runs=2)
    page = wb.write_report(found.path).read_text()
    assert page.index("collide") < page.index("<img")
    assert "Send on &lt;b&gt;every&lt;/b&gt; link." in page
    assert "The second line" not in page
    assert "true rates" in str(agent_lines(found.plan))
