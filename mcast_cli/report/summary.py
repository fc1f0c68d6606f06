"""The words around the table: what was solved, and what each method gains on the lesser ones."""

import math
from collections import Counter
from itertools import product
from pathlib import PurePath

from mcast_cli.analysis.obstacles import obstacle_to_pim
from mcast_cli.analysis.roles import coding_nodes
from mcast_cli.analysis.savings import (
    Span,
    best_routed_row,
    causes,
    gain_on,
    is_best_routing,
    optimum_span,
    routings,
    saving,
)
from mcast_cli.analysis.trials import Outline
from mcast_cli.analysis.utilisation import limited_links, utilisation_limit
from mcast_cli.model.methods import Method, definition, narrower
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result
from mcast_cli.model.text import (
    arcs_and_broadcasts,
    as_given,
    counted,
    listed,
    milliseconds,
    number,
    rounded_down,
    with_unit,
)
from mcast_cli.model.tolerances import FIT

_PROTECTED_AGAINST = {
    "link": "link",
    "node": "node",
    "groups": "risk group or link",
    "link,node": "link or node",
    "groups,node": "risk group, link or node",
}

_OBSTACLES = {
    "direction": "cannot reach every sink",
    "latency": "is too slow",
    "capacity": "overloads the network",
}


def title(problem: Problem | Outline, method: Method) -> str:
    """A line-up that is protected in part has "Steiner or redundant tree"."""
    plain, protected = definition(method).title, definition(method, "link").title
    if plain == protected or not problem.is_protected:
        return plain
    return (
        f"{plain.split()[0]} or {protected.lower()}" if None in problem.protections else protected
    )


def title_in_prose(problem: Problem | Outline, method: Method) -> str:
    """Such as "unicast", "the Steiner tree" or, for a line-up, "Steiner trees"."""
    rules, words = definition(method), title(problem, method)
    words = words if words.isupper() else words.lower().replace("steiner", "Steiner")
    if rules.splits or not rules.is_usual:
        return words
    return f"{words}s" if problem.streams else f"the {words}"


def percent(share: float) -> str:
    """Two decimals, or more where those would hide a real difference."""
    if 1 - 5e-5 < share < 1:
        return "over 99.99%"
    if 0 < abs(share) < 5e-5:
        return f"{100 * share:.4f}%"
    return f"{100 * share + 0.0:.2f}%"


def fitting_share(share: float, is_bound: bool = False) -> str:
    """Four digits, rounded down so that what is shown does fit: 80%, 66.66%. A bound goes up."""
    if is_bound:
        return f"{rounded_down(-100 * share * (1 - FIT), 4).removeprefix('-')}%"
    return f"{rounded_down(100 * share, 4)}%"


def percent_span(span: Span) -> str:
    if span.least == -math.inf:
        return f"at most {percent(span.most)}"
    least, most = percent(span.least), percent(span.most)
    return least if least == most else f"{least} to {most}"


def network_size(network: Network) -> str:
    nodes, arcs, broadcasts = network.size
    loss = ", with loss" * (network.loss is not None)
    return f"{counted(nodes, 'node')}, {', '.join(arcs_and_broadcasts(arcs, broadcasts))}{loss}"


def headline(problem: Problem) -> str:
    """Such as "Figure 1: 7 nodes, 9 arcs; s → t1, t2 at rate 2"."""
    network = problem.network
    name = network.name or (PurePath(problem.file).name if problem.file not in (None, "-") else "")
    parts = [network_size(network), _line_up(problem) if problem.streams else _stream(problem)]
    if network.convex_arcs:
        used = list({str(f): f for f, arcs in network.arcs_by_function.items() if len(arcs)})
        parts.append(f"{listed(used, most=3)} costs")
    parts += capacity_terms(network) + latency_terms(problem) + _protection_terms(problem)
    return (f"{name}: " if name else "") + "; ".join(parts)


def latency_terms(problem: Problem) -> list[str]:
    limits = [own.max_latency for own in problem.each_stream if own.max_latency]
    if not limits:
        return []
    span = " to ".join(dict.fromkeys(map(milliseconds, (min(limits), max(limits)))))
    return [f"{_who(problem, len(limits))}within {span}"]


def _protection_terms(problem: Problem) -> list[str]:
    counts = Counter((str(own.protect), own.where_possible) for own in problem.each_stream)
    terms = []
    for (kind, what), is_partial in product(_PROTECTED_AGAINST.items(), (False, True)):
        if count := counts[kind, is_partial]:
            who = _who(problem, count)
            verb = "survive" if who.endswith("s ") else "survives"
            terms.append(f"{who}{verb} any one failed {what}{' where possible' * is_partial}")
    return terms


def _who(problem: Problem, count: int) -> str:
    """The start of a clause on so many streams of a line-up."""
    if not problem.streams:
        return ""
    return "each " if count == len(problem.streams) > 1 else f"{counted(count, 'stream')} "


def _stream(problem: Problem) -> str:
    names = problem.sink_names
    sinks = ", ".join(names) if 0 < len(names) <= 4 else counted(len(names), "sink")
    given = with_unit(as_given(problem.rate), problem.network.in_bits)
    rate = "at the greatest rate" if problem.seeks_rate else f"at rate {given}"
    if problem.utility:
        limit = (
            f" up to {problem.network.rate_text(problem.rate)}" if problem.rate < math.inf else ""
        )
        rate = f"at an elastic rate{limit}, utility {problem.utility}"
    return f"{problem.source_name} → {sinks} {rate}"


def _line_up(problem: Problem) -> str:
    streams, total = counted(len(problem.streams), "stream"), sum(s.rate for s in problem.streams)
    shown = problem.network.rate_text
    if problem.seeks_rate:
        return f"{streams} of total rate {shown(total)}, scaled to the most that fits"
    return f"{streams} of total rate {shown(total * problem.rate)}"


def capacity_terms(network: Network) -> list[str]:
    """How the capacities count, where that is not the plain way."""
    terms = []
    if shared := len(network.shared):
        links = [link for link in limited_links(network) if len(link.arcs) == 1]
        terms.append(counted(shared, "half-duplex link") if links else "half duplex")
    if share := utilisation_limit(network):
        terms.append(f"at most {number(100 * share)}% utilisation")
    return terms


def verdict(result: Result) -> str | None:
    """What coding gains, and what the plans that operators deploy give away; None if nothing."""
    deployed = [row for method, row in result.methods.items() if not definition(method).is_usual]
    sentences = [*(_on_deployed(result, row) for row in deployed), _on_routing(result)]
    return " ".join(filter(None, sentences)) or None


def _on_deployed(result: Result, own: MethodResult) -> str | None:
    """A fixed rule is held against the plainest method that optimises, a search against coding."""
    problem, is_fixed = result.problem, not definition(own.method).optimises
    freer = [
        row
        for method, row in result.methods.items()
        if row.value is not None and own.method in narrower(method, *problem.protections)
    ]
    if not freer:
        return None
    row, name = freer[0 if is_fixed else -1], title_in_prose(problem, own.method)
    rules = definition(row.method)
    if own.status == "infeasible" and is_fixed:
        return f"{name} {_OBSTACLES[obstacle_to_pim(problem)]}, but optimising finds a plan."
    if own.value is None or (rules.codes and own is best_routed_row(result)):
        return None
    subject = "Coding" if rules.codes else "Optimising" if is_fixed else "Merging the two trees"
    return _comparison(problem, subject, row, own, name)[0]


def _on_routing(result: Result) -> str | None:
    problem, coded = result.problem, result.methods.get("coded")
    routed = [result[method] for method in routings(result.methods, *problem.protections)]
    if coded is None or coded.status in ("unknown", "unbounded"):
        return None
    bare = coded.without_overhearing if problem.network.has_lossy_broadcast else None
    if bare and coded.value is not None and all(row.value is None for row in routed):
        return _on_overhearing_alone(problem, coded, bare, routed)
    if not routed:
        return None
    if coded.status == "infeasible":
        return _no_plan(problem)
    best = best_routed_row(result)
    name, caveat = _name_and_caveat(problem, best.method)
    if all(row.status == "infeasible" for row in routed):
        among = "Of these methods, only" if caveat else "Only"
        sentence, gains = f"{among} coding delivers {_demand(problem)}.", True
    elif all(row.value is None for row in routed):
        return "No routed plan was found in time, so what coding gains is not known."
    else:
        sentence, gains = _comparison(problem, "Coding", coded, best, name)
    if bare:
        remark = _on_causes(problem, coded, bare, best) if best.value else ""
        return " ".join(filter(None, [sentence, remark, caveat]))
    names_nodes = gains and not caveat and not result.interrupted
    remark = _who_codes(problem, coded) if names_nodes else caveat
    return f"{sentence} {remark}".rstrip()


def _on_causes(
    problem: Problem, coded: MethodResult, bare: MethodResult, best: MethodResult
) -> str:
    """Unless the baseline is the best routing, what is not overhearing's need not be coding's."""
    heard, own = causes(coded, bare, best)
    rest = "coding itself" if is_best_routing(best.method, problem) else "coding or better routing"
    if not (heard.most or own.most) or math.inf in (heard.most, own.most):
        return ""
    if not own.most:
        return "All of that comes from overhearing, which a code makes usable without feedback."
    if not heard.most:
        return f"All of that comes from {rest}, and none from overhearing."
    first, second = (percent_span(span).replace("%", "") for span in (heard, own))
    return f"Of that, {first} points come from overhearing, and {second} from {rest}."


def _on_overhearing_alone(
    problem: Problem, coded: MethodResult, bare: MethodResult, routed: list[MethodResult]
) -> str:
    """With no routed plan, overhearing is measured against coding without it."""
    if bare.status == "infeasible":
        return (
            f"Only overhearing delivers {_demand(problem)}, "
            "and a code makes it usable without feedback."
        )
    sentences = []
    if routed and all(row.status == "infeasible" for row in routed):
        sentences.append(f"Of these methods, only coding delivers {_demand(problem)}.")
    elif routed:
        sentences.append("No routed plan was found in time, so what coding gains is not known.")
    if bare.value is None:
        return " ".join([*sentences, _too_early("overhearing gains")])
    name = "coding without it"
    return " ".join([*sentences, _comparison(problem, "Overhearing", coded, bare, name)[0]])


def _comparison(
    problem: Problem, subject: str, row: MethodResult, baseline: MethodResult, name: str
) -> tuple[str, bool]:
    """The sentence, and whether it proves a gain."""
    words = _rate_gain if problem.seeks_rate else _net_gain if problem.utility else _cost_saving
    return words(subject, optimum_span(row), optimum_span(baseline), name)


def _demand(problem: Problem) -> str:
    if problem.seeks_rate:
        return "any rate"
    return "this line-up" if problem.streams else "this rate"


def _no_plan(problem: Problem) -> str:
    ending = "survives every failure" if problem.protect else f"delivers {_demand(problem)}"
    limits = ["latency"] * problem.limits_latency
    limits += ["utilisation"] * bool(utilisation_limit(problem.network) and not problem.seeks_rate)
    if limits:
        ending += f" within the limit{'s' * (len(limits) - 1)} on {listed(limits)}"
    return f"No plan {ending}, with or without coding."


def _name_and_caveat(problem: Problem, baseline: Method) -> tuple[str, str]:
    """What to call the baseline, and a caveat if better routing may exist."""
    name, overhears = title_in_prose(problem, baseline), problem.network.has_lossy_broadcast
    if is_best_routing(baseline, problem):
        trees = "the cheapest tree" + "s" * bool(problem.streams)
        # With feedback, routing could overhear too.
        return trees if overhears else "the best routing", ""
    if overhears and problem.never_binds:
        return name, "Better routing may exist: add --method steiner to compare with the best tree."
    if overhears or problem.is_protected:
        return name, "" if problem.never_binds else "Routing over split streams was not compared."
    return name, "Better routing may exist: add --method packing to compare with the best."


def _cost_saving(subject: str, own: Span, baseline: Span, name: str) -> tuple[str, bool]:
    least, most = saving(own, baseline)
    if most <= 0:
        return f"{subject} saves nothing on {name}.", False
    if least == most:
        return f"{subject} saves {percent(most)} on {name}.", True
    if most == 1:
        return _too_early(f"{subject} saves"), False
    span = percent_span(Span(max(least, 0.0), most))
    return f"{subject} saves {span} on {name}; the search ended before a proof.", least > 0


def _net_gain(subject: str, own: Span, baseline: Span, name: str) -> tuple[str, bool]:
    (least, most), noise = gain_on(own, baseline)
    if most <= noise:
        return f"{subject} gains nothing on {name}.", False
    if most - least <= noise:
        share = f" ({percent(most / baseline.least)})" if baseline.least > 0 else ""
        return f"{subject} gains {number(most)}{share} in net utility on {name}.", True
    span = f"{number(least)} to {number(most)}" if most < math.inf else f"{number(least)} or more"
    sentence = f"{subject} gains {span} in net utility on {name}; the search ended before a proof."
    return sentence, least > noise


def _rate_gain(subject: str, own: Span, baseline: Span, name: str) -> tuple[str, bool]:
    (least, most), noise = gain_on(own, baseline)
    if most <= noise:
        return f"{subject} carries no more than {name}.", False
    if most == math.inf or not baseline.least:
        return _too_early(f"{subject} gains"), False
    shares = Span(least / baseline.most if least > noise else 0.0, most / baseline.least)
    if most - least <= noise:
        return f"{subject} carries {percent(shares.most)} more than {name}.", True
    sentence = f"{subject} carries {percent_span(shares)} more than {name}"
    return f"{sentence}; the search ended before a proof.", least > noise


def _too_early(what: str) -> str:
    return f"The search ended too early to tell what {what.lower()}. Raise --time-limit."


def _who_codes(problem: Problem, coded: MethodResult) -> str:
    is_plain = not problem.is_protected and not problem.limits_latency
    nodes = coding_nodes(problem, coded.plan) if coded.plan and is_plain else None
    if nodes is None:
        return ""
    names = [problem.network.nodes[node] for node in nodes]
    if not names:
        is_one = len({source for own in problem.each_stream for source in own.sources}) == 1
        return "The source combines packets." if is_one else "A source combines packets."
    if len(names) == 1:
        return f"Node {names[0]} combines packets."
    return f"Nodes {listed(names, most=4)} combine packets."
