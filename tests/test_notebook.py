"""The example notebook, in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parent.parent


class Recording(NotebookClient):
    """Keeps all that was ever shown, since a progress bar is gone when its cell ends."""

    shown = ""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] in ("display_data", "update_display_data"):
            self.shown += msg["content"]["data"].get("text/html", "")
        return super().process_message(msg, cell, cell_index)


@pytest.mark.slow
def test_the_notebook_shows_tables_a_figure_and_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    client = Recording(notebook, resources={"metadata": {"path": tmp_path}})
    client.execute()

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    game, result, figure, modes, preparation = (cell.outputs[-1].data for cell in cells)
    for shown in (game, result, modes, preparation):
        assert "<table" in shown["text/html"]
        assert len(shown["text/plain"]) < 400
    assert "3 of 28 usable days" in preparation["text/html"]
    assert "image/png" in figure
    assert not any("%matplotlib" in cell.source for cell in cells)
    assert "evaluated" in client.shown
    assert [output.text for output in cells[1].outputs if output.output_type == "stream"] == []
