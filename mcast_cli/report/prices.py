"""The prices of binding capacities."""

from collections.abc import Iterator

from mcast_cli.analysis.prices import Price, Prices, priced_methods
from mcast_cli.model.methods import Method
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import Result
from mcast_cli.model.text import listed, number
from mcast_cli.records.fields import hop_ids
from mcast_cli.report.document import Block, Column, Heading, Paragraph, Sentence, Table
from mcast_cli.report.summary import title
from mcast_cli.report.table import name_column


def price_paragraphs(result: Result, prices: Prices) -> Iterator[Paragraph]:
    problem = result.problem
    if not prices:
        yield [Sentence(_why_none(result))]
    elif not any(prices.values()):
        yield [Sentence("No capacity binds, so more would save nothing.")]
        return
    alike: dict[object, list[Method]] = {}
    for method in filter(prices.__contains__, result.methods):
        shown = [price._replace(load=float(number(price.load))) for price in prices[method]]
        # A line-up's report is long enough without the same table three times.
        alike.setdefault(tuple(shown) if problem.streams else method, []).append(method)
    for methods in alike.values():
        heading = f"{listed([title(problem, method) for method in methods])}: binding capacities"
        if result[methods[0]].plan is None:
            heading += ", at the greatest share that fits"
        yield [Heading(heading), *_lines(problem, prices[methods[0]])]


def _why_none(result: Result) -> str:
    priced = priced_methods(*result.problem.protections)
    if any(row.fits for method, row in result.methods.items() if method in priced):
        return "No time was left to find the link to upgrade. Raise --time-limit."
    return "No method that can split the stream has a plan, so there are no prices."


def _lines(problem: Problem, prices: list[Price]) -> Iterator[Block]:
    if not prices:
        yield Sentence("None.")
        return
    raises_rate, step = prices[0].raises_rate, prices[0].step
    verb = "gains" if problem.utility or raises_rate else "saves"
    paying = [price for price in prices if price.worth]
    joint = [price for price in prices if price.joint_worth]
    unknown = [price for price in prices if price.worth is None]
    if paying:
        yield Table(_columns(problem, paying, verb))
    if joint:
        gain = _worth(problem, joint[0], joint[0].joint_worth)
        yield Sentence(
            f"No link helps alone. Upgrade {_names(joint, len(joint))} together: "
            f"{_amount(problem, joint[0])} on each gains {gain} {_of_what(problem)}."
        )
    if (paying or joint) and step != 1 and not _is_for_step(problem, prices[0]):
        yield Sentence(f"Each figure is the mean over the next {number(step)} units.")
    if paying and (raises_rate or problem.streams or problem.network.shared):
        yield Sentence(_advice(problem, paying, is_complete=not unknown))
    if idle := [price for price in prices if price.worth == 0 and not price.joint_worth]:
        yield Sentence(f"Full, but widening any one alone {verb} nothing: {_names(idle)}.")
    if unknown:
        yield Sentence(f"Not priced, for lack of a proof: {_names(unknown)}. Raise --time-limit.")


def _columns(problem: Problem, prices: list[Price], verb: str) -> list[Column]:
    links = [price.link for price in prices]
    ends = [
        Column("From", [link.tail for link in links], is_text=True),
        Column("To", [link.head for link in links], is_text=True),
    ]
    if problem.network.shared:
        ends = [Column("Link", [link.name for link in links], is_text=True)]
    ids = zip(
        ("Arc", "Broadcast"), hop_ids(problem.network, [k.arcs[0] for k in links]), strict=True
    )
    numbers = [Column(name, ["" if x is None else str(x) for x in own]) for name, own in ids]
    return [
        *(column for column in numbers if any(column.cells)),
        *ends,
        *name_column([link.arcs[0] for link in links], problem.network),
        Column("Rate", [problem.network.rate_text(price.load) for price in prices]),
        Column("Capacity", [problem.network.rate_text(link.capacity) for link in links]),
        Column(
            f"{_amount(problem, prices[0]).replace('one', 'One')} {verb}",
            [_worth(problem, price, price.worth) for price in prices],
        ),
    ]


def _advice(problem: Problem, paying: list[Price], is_complete: bool) -> str:
    best = paying[0]
    equals = [price for price in paying if price.worth == best.worth]
    names = listed([price.link.name for price in equals], most=4, conjunction="or")
    advice = f"{'Upgrade' if is_complete else 'Of those priced, upgrade'} {names} first"
    if not best.raises_rate:
        return f"{advice}."
    gain = _worth(problem, best, best.worth)
    return f"{advice}: {_amount(problem, best)} gains {gain} {_of_what(problem)}."


def _worth(problem: Problem, price: Price, worth: float | None) -> str:
    worth = (worth or 0) * (price.step if _is_for_step(problem, price) else 1)
    if price.raises_rate:
        return f"{number(100 * worth)}%" if problem.streams else problem.network.rate_text(worth)
    return number(worth)


def _amount(problem: Problem, price: Price) -> str:
    step = problem.network.rate_text(price.step) if _is_for_step(problem, price) else "1"
    return "one more unit" if step == "1" else f"{step} more"


def _is_for_step(problem: Problem, price: Price) -> bool:
    """Nobody adds one bit a second, and one unit hardly moves a line-up's share."""
    return problem.network.in_bits or (price.raises_rate and bool(problem.streams))


def _of_what(problem: Problem) -> str:
    return "of the line-up's rates" if problem.streams else "in rate"


def _names(prices: list[Price], most: int = 10) -> str:
    return listed([price.link.name for price in prices], most)
