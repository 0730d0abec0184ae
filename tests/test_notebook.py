"""The example notebook, as a user meets it: in a real kernel."""

import base64
import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.helpers import ROOT

pytestmark = pytest.mark.slow

NOTEBOOK = ROOT / "examples/notebook.ipynb"


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """Run the notebook, and return its code cells with their outputs."""
    notebook, folder = nbformat.read(NOTEBOOK, 4), tmp_path_factory.mktemp("notebook")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder / "ipython"))
        patch.delenv("MPLBACKEND", raising=False)  # It would replace the kernel's inline backend.
        NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    return code_cells(notebook)


def outputs_of(cells, source):
    """List the outputs of each cell that has this text."""
    return [cell.outputs for cell in cells if source in cell.source]


def html_of(outputs):
    return "".join(each.get("data", {}).get("text/html", "") for each in outputs)


def ranking_in(outputs):
    """Read the agents and their mean backlogs from a displayed table."""
    rows = re.findall(r'<th scope="row">([^<]*)</th><td>([\d,.]+) ±', html_of(outputs))
    return {agent: float(backlog.replace(",", "")) for agent, backlog in rows}


def test_it_is_stored_without_outputs():
    notebook = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(notebook)
    for cell in code_cells(notebook):
        assert (cell.outputs, cell.execution_count) == ([], None)


def test_a_comparison_shows_its_ranked_table_and_its_plot(cells):
    first, _ = outputs_of(cells, "wb.compare(")
    ranking = ranking_in(first)
    assert set(ranking) == {"Plain", "Compiled", "mwm (oracle)"}
    assert list(ranking.values()) == sorted(ranking.values())
    (picture,) = re.findall(r'<img src="data:image/png;base64,([^"]+)"', html_of(first))
    assert base64.b64decode(picture).startswith(b"\x89PNG")


def test_each_call_leaves_one_full_progress_bar(cells):
    for outputs in outputs_of(cells, "wb.compare("):
        assert [each.output_type for each in outputs].count("display_data") == 1
        assert re.findall(r'<progress value="(.*?)"', html_of(outputs)) == ["1.000"]


def test_only_the_notebook_itself_prints(cells):
    streams = [each for cell in cells for each in cell.outputs if each.output_type == "stream"]
    assert {each.name for each in streams} == {"stdout"}
    assert re.fullmatch(r"change in the mean backlog: .*\n", "".join(e.text for e in streams))


def test_the_runs_go_into_pandas_and_a_curve_into_matplotlib(cells):
    (table,), (plot,) = outputs_of(cells, "to_frame()"), outputs_of(cells, "plt.plot(")
    assert 'class="dataframe"' in html_of(table)
    assert "<th>Compiled</th>" in html_of(table)
    assert ["image/png" in each.data for each in plot] == [True]


def test_an_edit_replays_one_agent_and_keeps_its_earlier_version(cells):
    first, second = outputs_of(cells, "wb.compare(")
    assert "Playing 12 runs" in html_of(first)
    assert "Playing 4 runs" in html_of(second)
    before, after = ranking_in(first), ranking_in(*outputs_of(cells, "earlier=True"))
    assert after.pop("Plain") < before["Plain"]
    assert after.pop("Plain (version 1)") == before.pop("Plain")
    assert after == before
