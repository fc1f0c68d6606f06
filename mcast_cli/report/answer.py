"""All that is said of a result, and that as Markdown, as LaTeX and for a notebook."""

from collections.abc import Iterator
from typing import TypedDict, Unpack

from mcast_cli.analysis.prices import Prices
from mcast_cli.model.result import Result
from mcast_cli.report.document import Paragraph
from mcast_cli.report.table import arc_paragraphs, cost_paragraphs


class Details(TypedDict, total=False):
    """Each adds what the flag of its name adds to `mcast solve`."""

    arcs: bool
    paths: bool
    routers: bool
    timing: bool


def answer(
    result: Result,
    prices: Prices | None = None,
    *,
    arcs: bool = False,
    paths: bool = False,
    routers: bool = False,
    timing: bool = False,
) -> Iterator[Paragraph]:
    """What few runs need is imported only then, as start-up time counts."""
    yield from cost_paragraphs(result, timing=timing)
    yield from arc_paragraphs(result) if arcs else ()
    if paths or routers:
        from mcast_cli.report.routes import path_paragraphs, router_paragraphs

        yield from path_paragraphs(result) if paths else ()
        yield from router_paragraphs(result) if routers else ()
    if prices is not None:
        from mcast_cli.report.prices import price_paragraphs

        yield from price_paragraphs(result, prices)


def result_markdown(result: Result, **details: Unpack[Details]) -> str:
    from mcast_cli.report.markup.markdown import markdown

    return markdown(answer(result, **details))


def result_latex(result: Result, **details: Unpack[Details]) -> str:
    from mcast_cli.report.markup.latex import latex

    return latex(answer(result, **details))


def result_html(result: Result, **details: Unpack[Details]) -> str:
    from mcast_cli.report.markup.notebook import notebook_html

    return notebook_html(answer(result, **details))
