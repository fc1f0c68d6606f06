import pytest
from rich.console import Console

import mcast_cli
from mcast_cli.cli import console
from mcast_cli.report import terminal
from mcast_cli.report.answer import answer
from mcast_cli.report.document import Column
from tests.support import SAMPLES


def shown(sample, width=200, **options):
    console = Console(width=width, force_terminal=False)
    with console.capture() as capture:
        result = mcast_cli.solve(mcast_cli.load(SAMPLES / sample, **options))
        console.print(terminal.render(answer(result)), crop=False)
    return capture.get()


@pytest.mark.parametrize("width", [30, 44, 60])
def test_a_narrow_terminal_splits_no_figure(width):
    assert {"12.47665", "1.571429", "optimal"} <= set(shown("elastic.yaml", width).split())


def test_a_rate_just_too_high_is_told_from_the_one_that_fits():
    text = shown("butterfly.yaml", rate=2.0000001)
    assert "at rate 2.0000001" in text
    assert "needs 2.0000001 through" in text


def test_a_long_table_reads_like_a_short_one(monkeypatch):
    columns = [
        Column("To", ["東京", "[b]\x1b"], is_text=True),
        Column("N", ["1", "20"]),
    ]
    fitted = console.rendered(terminal.layout(columns))
    monkeypatch.setattr(terminal, "_MOST_WRAPPED_ROWS", 1)
    assert console.rendered(terminal.layout(columns)) == fitted
