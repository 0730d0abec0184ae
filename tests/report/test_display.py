"""Results as a notebook, `print`, pandas and matplotlib take them."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import wirelessbandit as wb
from tests.helpers import frames_of, make, played, small_plan
from wirelessbandit.experiments.store.exports import results_csv


@pytest.fixture(scope="module")
def found():
    return played(small_plan([{"name": "<b>", "agent": "ak-ucb"}, "mwm"]))


def test_results_show_as_the_ranked_table_and_its_picture(found):
    html, text = found._repr_html_(), str(found)
    assert html.index("mwm (oracle)") < html.index("&lt;b&gt;") < html.index("data:image/png")
    assert text.index("mwm (oracle)") < text.index("<b>")
    assert str(found.result("mwm").figure("mean_backlog")) in html


def test_the_data_frame_is_the_csv_file(found):
    stored = pd.read_csv(io.StringIO(results_csv(found)))
    pd.testing.assert_frame_equal(found.to_frame(), stored, check_dtype=False)
    assert found.to_frame()["mean_backlog"].dtype == float


def test_a_runs_frames_are_a_data_frame():
    settings = {"frame_length": 100, "slots": 300}
    table = wb.play(make(**settings), wb.make_agent("mwm"), seed=0).to_frame()
    frames = frames_of("mwm", **settings)
    for name in ("slot", "mean_backlog", "throughput"):
        assert list(table[name]) == [getattr(each, name) for each in frames]


def test_matplotlib_takes_a_curve_as_it_comes(found):
    slots, backlog = found.result("mwm").curve("backlog")
    (line,) = Figure().subplots().plot(slots, backlog)
    assert np.array_equal(line.get_xydata(), np.transpose([slots, backlog.mean]))
