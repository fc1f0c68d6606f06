"""The page's plain words: what was asked, and what the methods, columns and statuses mean."""

from collections.abc import Iterator

from mcast_cli.model.failures import kinds_of
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import Result, Status
from mcast_cli.model.text import counted, listed, milliseconds, number
from mcast_cli.report.document import Column
from mcast_cli.report.summary import title

_FAILING = {"link": "link", "groups": "risk group or link", "node": "node"}
_STATUSES: dict[Status, str] = {
    "optimal": "Proved: this method has no better plan.",
    "feasible": "The plan was checked, but the search ended before a proof that it is best.",
    "infeasible": "Proved: this method cannot do what was asked.",
    "unknown": "The search ended with neither a plan nor a proof that there is none.",
    "unbounded": "No rate is best, since a higher one always gains more.",
}
_COLUMNS = {
    "Cost": "What all links cost at the rates that the plan puts on them, in the network's units.",
    "Bound": "Proved: no plan by this method does better than this.",
    "Cost bound": "Proved: at this rate, no plan by this method costs less.",
    "Fits": "The share of every stream's rate that the network is known to carry.",
    "Utility": "What the chosen rate is worth.",
    "Net": "The utility less the cost.",
    "Saving on unicast": "How much less the plan costs than sending each sink its own copy.",
    "Price of protection": "How much more it costs than the same method with no protection.",
}
_BROADCAST_TERMS = {
    "Broadcast": "One transmission that several nodes may hear. It is paid for once.",
    "Hears, uses": "A receiver hears what is sent, less its loss. It uses the part that the plan "
    "relies on; one that only hears uses none of it.",
}


def question(problem: Problem) -> str:
    """What was asked, for a reader who has not seen the network's file."""
    network, streams = problem.network, problem.each_stream
    if problem.streams:
        what = f"{counted(len(streams), 'stream')}, each from its source to its sinks (receivers),"
    else:
        sinks = listed(problem.sink_names, most=8) or "nobody"
        what = f"one stream from {problem.source_name} to its sinks (receivers), {sinks},"
    if problem.seeks_rate:
        aim = "at the greatest rate that fits, and then at the least cost"
    elif problem.utility:
        aim = "at the rate whose worth exceeds its cost by most"
    else:
        rate = "" if problem.streams else f"at rate {network.rate_text(problem.rate)} and "
        aim = f"{rate}at the least cost"
    sentences = [f"The task: to send {what} {aim}.", *_demands(problem)]
    if network.max_utilisation != 1:
        sentences.append(f"No link may be more than {number(100 * network.max_utilisation)}% full.")
    return " ".join([*sentences, "Each row below is one way of doing that."])


def _demands(problem: Problem) -> Iterator[str]:
    streams = problem.each_stream

    def whose(count: int) -> str:
        return (
            "Every sink" if count == len(streams) else f"Every sink of {counted(count, 'stream')}"
        )

    for protect in filter(None, problem.protections):
        failing = " or ".join(word for kind, word in _FAILING.items() if kind in kinds_of(protect))
        count = sum(stream.protect == protect for stream in streams)
        yield f"{whose(count)} must still be served if any one {failing} fails."
    if any(stream.where_possible for stream in streams):
        yield "That is waived where a failure leaves no way at all to a sink."
    if limits := [stream.max_latency for stream in streams if stream.max_latency is not None]:
        limit = milliseconds(limits[0]) if len(set(limits)) == 1 else "its stream's latency limit"
        yield f"{whose(len(limits))} must be reached within {limit}."


def method_meaning(problem: Problem, method: Method) -> str:
    """A line-up that is protected in part gets the meaning of both forms."""
    rules, is_protected = definition(method), problem.is_protected
    if rules.needs_protection:
        pair = "Two trees, red and blue, each carry a whole copy, and no one failure cuts both of a"
        rest = " A stream without protection has one tree." * (None in problem.protections)
        return f"{pair} sink's paths (as in SMPTE 2022-7).{rest}"
    if rules.joins:
        return (
            "What PIM-SSM builds: each sink joins along its own shortest path to the source, "
            "whatever the capacities. Routers copy packets."
        )
    if not rules.optimises:
        return "Routers copy packets along the cheapest path from the source to each sink."
    if not rules.copies:
        plain = "Each sink is sent its own copy; routers only forward."
        reserve = "For protection it is sent two, on paths that do not fail together."
    elif not rules.splits:
        plain = "Routers copy packets along the cheapest tree that reaches all sinks."
        reserve = "For protection, further links carry the stream too; routers drop duplicates."
    elif rules.codes:
        plain = "Routers may also combine packets, so that one packet is of use to several sinks."
        plain += (
            " It may use whatever any receiver overhears." * problem.network.has_lossy_broadcast
        )
        reserve = "For protection, links carry a reserve that makes up for a failure."
    else:
        plain, reserve = "The stream is split over several trees: the best without coding.", ""
    return f"{plain} {reserve * is_protected}".rstrip()


def glossary(result: Result, columns: list[Column]) -> Iterator[tuple[str, str]]:
    """Each term that the table of costs holds, with its meaning."""
    problem, cells = result.problem, {cell for column in columns for cell in column.cells}
    for method in result.methods:
        yield title(problem, method), method_meaning(problem, method)
    yield from ((own.heading, _COLUMNS[own.heading]) for own in columns if own.heading in _COLUMNS)
    yield from ((status, meaning) for status, meaning in _STATUSES.items() if status in cells)
    if any(column.heading == "Status" and "" in column.cells for column in columns):
        yield "No status", "The plan follows a fixed rule and was checked; nothing is optimised."
    if problem.network.hubs:
        yield from _BROADCAST_TERMS.items()
    if problem.network.loss is not None:
        yield (
            "Loss",
            "The share of packets that do not arrive. Costs and capacities count all sent.",
        )
