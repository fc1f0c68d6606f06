"""The tutorial in a real Jupyter kernel, a cell at a time."""

import base64
import re

from jupyter_client.manager import start_new_kernel

from tests.test_docs import ROOT, blocks


def test_the_tutorial_runs_in_jupyter_and_shows_its_tables_and_pictures(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells, messages = blocks(ROOT / "docs" / "tutorial.md", "python"), []
    kernel, client = start_new_kernel(cwd=tmp_path)
    try:
        for cell in [*cells, "result['coded'].draw();"]:
            reply = client.execute_interactive(cell, output_hook=messages.append, timeout=300)
            assert reply["content"]["status"] == "ok", (cell, reply["content"])
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    contents = [message["content"] for message in messages]
    printed = "".join(own["text"] for own in contents if own.get("name") == "stdout").splitlines()
    promised = re.findall(r"^ *print\(.*\)  # (.*)$", "".join(cells), re.M)
    assert [line for line in printed if line in promised] == promised
    shown = [own["data"] for own in contents if "data" in own]
    tables = [data["text/html"] for data in shown if "text/html" in data]
    assert [("18.75%" in table, "Utility" in table) for table in tables] == [(1, 0), (0, 1)]
    pictures = [base64.b64decode(data["image/png"]) for data in shown if "image/png" in data]
    assert len(pictures) == 3
    for number, picture in enumerate(pictures):
        (tmp_path / f"{number}.png").write_bytes(picture)  # for whoever wants to look
