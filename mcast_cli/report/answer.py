"""All that is said of a result, whatever it is shown on."""

from collections.abc import Iterator

from mcast_cli.analysis.prices import Prices
from mcast_cli.model.result import Result
from mcast_cli.report.document import Paragraph
from mcast_cli.report.table import arc_paragraphs, cost_paragraphs


def answer(
    result: Result,
    prices: Prices | None = None,
    *,
    arcs: bool = False,
    paths: bool = False,
    routers: bool = False,
    flows: bool = False,
    timing: bool = False,
) -> Iterator[Paragraph]:
    """What few runs need is imported only then, as start-up time counts."""
    yield from cost_paragraphs(result, timing=timing)
    yield from arc_paragraphs(result) if arcs else ()
    if paths or routers:
        from mcast_cli.report.routes import path_paragraphs, router_paragraphs

        yield from path_paragraphs(result) if paths else ()
        yield from router_paragraphs(result) if routers else ()
    if flows:
        from mcast_cli.report.flows import flow_paragraphs

        yield from flow_paragraphs(result)
    if prices is not None:
        from mcast_cli.report.prices import price_paragraphs

        yield from price_paragraphs(result, prices)
