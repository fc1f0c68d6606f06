"""A sweep's statistics: means on the same trials, what coding gains, and the worst failures."""

import heapq
import math
import statistics
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from mcast_cli.analysis.savings import (
    Aim,
    Span,
    gain_on,
    is_unproven,
    maximises,
    optimum_span,
    routings,
    saving,
)
from mcast_cli.analysis.trials import TrialKey, TrialRows
from mcast_cli.model.methods import Method
from mcast_cli.model.result import MethodResult
from mcast_cli.model.tolerances import OPTIMALITY

_WORST_KEPT = 10


class MethodMean(NamedTuple):
    mean: float | None  # of the plans' values
    half_width: float | None  # of the 95 % interval
    optimum: Span | None  # where the mean of the true optima lies
    counts: Counter[str]  # infeasible, unproven, unbounded


class Gain(NamedTuple):
    """What coding is proven to gain on its rival, over the trials in which both have a plan."""

    mean: float  # a share of the cost, or of the rate
    half_width: float | None
    greatest: float


class Means(NamedTuple):
    """All the trials of one file, group size, rate and loss."""

    key: TrialKey
    aim: Aim
    trials: int
    compared: int  # the trials behind every mean
    methods: dict[Method, MethodMean]
    without_overhearing: MethodMean  # of coding; none unless each of those trials has such a plan
    rival: Method | None  # what coding is compared with
    gains: Counter[str]  # the trials in which coding is "better", "alone" or "undecided"
    greatest_gain: float  # in any trial: the share of the cost saved, or of the rate added
    gain: Gain | None
    gain_without_overhearing: Gain | None  # in the same trials

    def saving_on_unicast(self, method: Method) -> Span | None:
        unicast, own = self.methods.get("unicast"), self.methods[method]
        if self.aim != "cost" or own is unicast or own.mean is None or unicast is None:
            return None
        return unicast.optimum and saving(Span(own.mean, own.mean), unicast.optimum)


def means_of(trials: Sequence[TrialRows]) -> Means:
    """A method with no plan in any trial is left out, or it would leave no trial to compare."""
    methods = list(trials[0].rows)
    planned = [m for m in methods if any(t.rows[m].value is not None for t in trials)]
    shared = [t for t in trials if planned and all(t.rows[m].value is not None for m in planned)]
    by_method = {
        method: _mean(
            [t.rows[method] for t in shared if method in planned], _counts(method, trials)
        )
        for method in methods
    }
    rival = next(iter(routings(methods)), None) if trials[0].rows.get("coded") else None
    pairs = [(t.rows["coded"], t.rows[rival]) for t in trials if rival and not t.is_error]
    both = [(c, r) for c, r in pairs if c.cost is not None and r.cost is not None and c.net is None]
    savings = [_proven_share(coded, routed) for coded, routed in both]
    # A trial without loss or broadcasts has no figure of its own, as nothing is overheard.
    unheard = [_proven_share(coded.without_overhearing or coded, routed) for coded, routed in both]
    gains = Counter(_gain(coded, routed) for coded, routed in pairs)
    key, aim = trials[0].key, trials[0].aim
    greatest = max(savings, default=0.0)
    bare = [row.without_overhearing or row for t in shared if (row := t.rows.get("coded"))]
    bare_mean = _mean(bare if all(row.value is not None for row in bare) else [], Counter())
    figures = rival, gains, greatest, _mean_gain(savings), _mean_gain(unheard)
    return Means(key, aim, len(trials), len(shared), by_method, bare_mean, *figures)


def _mean_gain(shares: Sequence[float]) -> Gain | None:
    """No optimum of coding is worse than a routed one, whatever a search has proved."""
    shares = [max(share, 0.0) for share in shares]
    return Gain(statistics.fmean(shares), half_width(shares), max(shares)) if shares else None


def _proven_share(coded: MethodResult, routed: MethodResult) -> float:
    ours, theirs = optimum_span(coded), optimum_span(routed)
    if not coded.seeks_rate:
        return saving(ours, theirs).least
    (least, _), noise = gain_on(ours, theirs)
    return least / theirs.most if least > noise else 0.0


def _counts(method: Method, trials: Sequence[TrialRows]) -> Counter[str]:
    counts: Counter[str] = Counter(trial.rows[method].status for trial in trials)
    counts["unproven"] = counts["unknown"] + sum(is_unproven(t.rows[method]) for t in trials)
    return counts


def _mean(rows: list[MethodResult], counts: Counter[str]) -> MethodMean:
    values = [row.value for row in rows if row.value is not None]
    if not values:
        return MethodMean(None, None, None, counts)
    least, most = (statistics.fmean(ends) for ends in zip(*map(optimum_span, rows), strict=True))
    return MethodMean(statistics.fmean(values), half_width(values), Span(least, most), counts)


def half_width(values: Sequence[float]) -> float | None:
    """Half of Student's 95 % interval for the mean."""
    if len(values) < 2:
        return None
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(values) - 1, 0.975))
    return quantile * statistics.stdev(values) / math.sqrt(len(values))


def _gain(coded: MethodResult, routed: MethodResult) -> str:
    if coded.status in ("infeasible", "unbounded"):
        return "none"
    if coded.value is not None and routed.status == "infeasible":
        return "alone"
    if coded.value is None or routed.value is None:
        return "undecided"
    ours, theirs = optimum_span(coded), optimum_span(routed)
    lesser, greater = (theirs, ours) if maximises(coded) else (ours, theirs)
    noise = OPTIMALITY * max(abs(coded.value), abs(routed.value))
    if greater.least - lesser.most > noise:
        return "better"
    return "undecided" if greater.most - lesser.least > noise else "none"


class Damage(NamedTuple):
    """What one failure does to one group. The greater, the worse."""

    cut_off: int
    newly_infeasible: int  # methods
    rise: float  # of the leading method's cost, or the fall of its net or rate, as a share
    greatest_rise: float  # of any method's
    trial: TrialRows

    @property
    def kind(self) -> str:
        if self.cut_off:
            return "cut"
        if self.newly_infeasible:
            return "infeasible"
        if any(row.status == "unknown" for row in self.trial.rows.values()):
            return "unknown"
        return "dearer" if self.greatest_rise > 0 else "harmless"


class Failures(NamedTuple):
    """All the trials of one file, group size, rate and loss."""

    intact: list[TrialRows]
    worst: list[Damage]
    kinds: Counter[str]
    unproven: int
    values: dict[Method, list[float]]  # after each failure that leaves all sinks a plan


def failures_summary(trials: Sequence[TrialRows]) -> Failures:
    intact = {trial.key.trial: trial for trial in trials if trial.key.failure is None}
    damages = [_damage(intact[t.key.trial], t) for t in trials if t.key.failure is not None]
    harmful = [damage for damage in damages if damage.kind not in ("harmless", "unknown")]
    served = [damage.trial.rows for damage in damages if not damage.cut_off]
    return Failures(
        intact=list(intact.values()),
        worst=heapq.nlargest(_WORST_KEPT, harmful, key=lambda damage: damage[:-1]),
        kinds=Counter(damage.kind for damage in damages),
        unproven=sum(any(map(is_unproven, d.trial.rows.values())) for d in damages),
        values={
            method: [value for rows in served if (value := rows[method].value) is not None]
            for method in trials[0].rows
        },
    )


def _damage(intact: TrialRows, trial: TrialRows) -> Damage:
    pairs = [(intact.rows[method], row) for method, row in trial.rows.items()]
    lost = sum(before.value is not None and row.status == "infeasible" for before, row in pairs)
    rises = [_rise(before, row) for before, row in pairs]
    return Damage(len(trial.cut_off), lost, rises[-1], max(rises), trial)


def _rise(before: MethodResult, after: MethodResult) -> float:
    if before.value is None or after.value is None:
        return 0.0
    loss = before.value - after.value if maximises(after) else after.value - before.value
    if abs(loss) <= OPTIMALITY * abs(before.value):
        return 0.0
    return loss / abs(before.value) if before.value else math.copysign(math.inf, loss)


class SweepStatistics:
    """Sums up a sweep as its trials arrive, keeping only those of one setting."""

    def __init__(self, with_failures: bool) -> None:
        self.with_failures = with_failures
        self.statuses: set[tuple[Method, str]] = set()  # each method with each status that it had
        self.trials = 0
        self.errors = 0
        self._open: list[TrialRows] = []
        self._means: list[Means] = []
        self._failures: list[Failures] = []

    def add(self, trial: TrialRows) -> None:
        if self._open and self._open[0].key.setting != trial.key.setting:
            self._close()
        self._open.append(trial)
        self.statuses |= {(row.method, row.status) for row in trial.rows.values()}
        self.trials += 1
        self.errors += trial.is_error

    def means_by_file(self) -> dict[str, list[Means]]:
        """Empty for a sweep over failures. Ask once the last trial is in."""
        self._close()
        return {file: list(cells) for file, cells in groupby(self._means, lambda m: m.key.file)}

    def failures(self) -> list[Failures]:
        """Empty unless the sweep is over failures. Ask once the last trial is in."""
        self._close()
        return self._failures

    def _close(self) -> None:
        if self._open and self.with_failures:
            self._failures.append(failures_summary(self._open))
        elif self._open:
            self._means.append(means_of(self._open))
        self._open = []
