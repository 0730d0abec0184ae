"""Agents whose annotations name types that exist only for a type checker."""

import sys
from pathlib import Path

import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, make

HEAD = """
import dataclasses, typing
if typing.TYPE_CHECKING:
    from elsewhere import Unknown
"""
PLAIN = """
@dataclasses.dataclass
class Mine:
    limit: Unknown = 5
    def reset(self, env: Unknown, seed: Unknown = None): ...
    def act(self, observation: Unknown) -> Unknown:
        return observation["queues"] > self.limit
"""
EXAMPLE = (ROOT / "examples/compiled_agent.py").read_text().partition("if __name__")[0]
COMPILED = EXAMPLE.replace("LongestQueueFirst", "Mine").replace(": Bools", ": Unknown")


@pytest.mark.skipif(sys.version_info < (3, 14), reason="Python evaluates annotations at once")
@pytest.mark.usefixtures("workspace", "no_report", "no_workers")
@pytest.mark.parametrize("text", [PLAIN, COMPILED], ids=["plain", "compiled"])
def test_such_an_agent_plays_from_a_file_as_a_class_and_as_an_instance(text):
    Path("mine.py").write_text(HEAD + text)
    exec(HEAD + text, cell := {"__name__": "__main__"})
    agents = ["mine.py", cell["Mine"], {"name": "instance", "agent": cell["Mine"]()}]
    found = wb.compare(agents=agents, slots=200, runs=1, out="out", quiet=True)
    (frame,) = wb.play(make(slots=200), cell["Mine"](), found.seeds[0])
    assert [each.values("final_backlog") for each in found.results] == [[frame.backlog]] * 3
