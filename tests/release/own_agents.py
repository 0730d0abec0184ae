"""A user's project, and a folder in which a release has stored runs of the project's agents.

With that release installed, and from the root of a checkout, run:

    python -P tests/release/own_agents.py COMMIT
"""

import contextlib
import sys
import tempfile
import zipfile
from pathlib import Path

import wirelessbandit as wb

AGENT = """
import numpy as np
import helper
class Mine:
    def __init__(self, scale=1.0):
        self.scale = scale
    def reset(self, env, seed=None):
        self.rng = np.random.default_rng(seed)
    def act(self, observation):
        from tools import deep
        return self.rng.random(24) < helper.SHARE * deep.FACTOR * self.scale
if __name__ == "__main__":
    import plots
"""
PROJECT = {
    "mine.py": AGENT,
    "helper.py": "SHARE = 0.2\n",
    "plots.py": "",
    "tools/__init__.py": "",
    "tools/deep.py": "FACTOR = 1.5\n",
}


def compare(with_objects):
    """Write the project into the working directory, and compare its agents in the folder `own`."""
    for name, text in PROJECT.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    sys.path.append(str(Path.cwd()))
    agents = ["mine.py", "mine:Mine:scale=0.5"]
    if with_objects:  # As a notebook's cell defines it.
        cell = {"__name__": "__main__"}
        exec(AGENT.replace("import helper", "").replace("helper.SHARE", "0.1"), cell)
        agents += [cell["Mine"], cell["Mine"](2.0)]
    settings = {"slots": 300, "frame_lengths": 100, "runs": 1, "logged_runs": 0, "workers": 1}
    return wb.compare(agents=agents, out="own", **settings)


if __name__ == "__main__":
    target = Path("tests/release", sys.argv[1], "own-agents.zip").resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        compare(with_objects=sys.argv[1] != "5f0de43")
        with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
            for path in [Path("own/experiment.json"), *sorted(Path("own/runs").rglob("*.json"))]:
                archive.write(path)
