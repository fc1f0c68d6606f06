"""How much a load delivers to a sink, by a plain maximum flow that is the checker's own."""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.network import Network
from mcast_cli.model.overtime import look_at_clock
from mcast_cli.model.tolerances import NOISE

# Paths with much room are taken first, which on a plan with many small loads saves most searches.
_LEAST_ROOMS = (0.1, 0.01, 1e-3, 1e-4, 1e-6, NOISE)

# Nodes and arcs scanned between two looks at the clock.
_WORK_PER_LOOK = 300_000


class Delivery:
    """The loaded arcs of a plan, with rates as shares of the stream."""

    def __init__(self, network: Network, shares: Floats) -> None:
        loaded = np.flatnonzero(shares)
        self._share: dict[int, float] = dict(
            zip(loaded.tolist(), shares[loaded].tolist(), strict=True)
        )
        self._into: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._out_of: dict[int, list[tuple[int, int]]] = defaultdict(list)
        ends = zip(network.tail[loaded].tolist(), network.head[loaded].tolist(), strict=True)
        self._ends: dict[int, tuple[int, int]] = dict(zip(self._share, ends, strict=True))
        for arc, (tail, head) in self._ends.items():
            self._into[head].append((arc, tail))
            self._out_of[tail].append((arc, head))
        self._work = 0

    def serve(self, served: set[int], node: int) -> None:
        """Add the node, and all that it can pass the whole stream on to by copying."""
        served.add(node)
        waiting = [node]
        while waiting:
            for arc, head in self._out_of[waiting.pop()]:
                if head not in served and self._share[arc] >= 1 - NOISE:
                    served.add(head)
                    waiting.append(head)

    def passed_whole(self, flow: dict[int, float]) -> Iterator[int]:
        """The nodes through which all of this flow comes. One behind a cycle may only seem to."""
        ends = [(*self._ends[arc], share) for arc, share in flow.items() if share > 0]
        waiting_for = Counter(head for _, head, _ in ends)
        onward, arrived = defaultdict(list), defaultdict[int, float](float)
        for tail, head, share in ends:
            onward[tail].append((head, share))
        ready = [tail for tail in onward if not waiting_for[tail]]
        for node in ready:
            for head, share in onward[node]:
                arrived[head] += share
                waiting_for[head] -= 1
                if not waiting_for[head]:
                    ready.append(head)
        return (node for node in ready if arrived[node] >= 1 - NOISE)

    def flow(
        self, served: Collection[int], sink: int, failed: Collection[int] = ()
    ) -> tuple[float, dict[int, float]]:
        """The share, up to 1, that reaches the sink from the served nodes, and its flow by arc.

        A node that gets the whole stream is as good as the source: a cut that separates the sink
        from the source but not from that node separates that node too, and so carries the stream.
        """
        flow: dict[int, float] = {}
        # The arcs out of each node that have had flow: a hub's other arcs need no look.
        used: dict[int, dict[int, int]] = defaultdict(dict)
        delivered = 0.0
        for least in _LEAST_ROOMS:
            while delivered < 1 - NOISE:
                if not (path := self._path(served, sink, failed, flow, used, least)):
                    break
                rooms = (
                    self._share[a] - flow.get(a, 0.0) if ahead else flow[a]
                    for a, ahead, _, _ in path
                )
                amount = min(1 - delivered, *rooms)
                for arc, ahead, start, end in path:
                    flow[arc] = flow.get(arc, 0.0) + (amount if ahead else -amount)
                    if ahead:
                        used[start][arc] = end
                delivered += amount
        return delivered, flow

    def _path(
        self,
        served: Collection[int],
        sink: int,
        failed: Collection[int],
        flow: dict[int, float],
        used: dict[int, dict[int, int]],
        least: float,
    ) -> list[tuple[int, bool, int, int]]:
        """A shortest path from a served node with this much room: (arc, forwards?, from, to)."""
        if self._work > _WORK_PER_LOOK:
            self._work = 0
            look_at_clock()
        onward: dict[int, tuple[int, bool, int]] = {sink: (-1, True, sink)}
        queue = deque([sink])
        while queue:
            node = queue.popleft()
            if node in served:
                path = []
                while node != sink:
                    arc, forward, end = onward[node]
                    path.append((arc, forward, node, end))
                    node = end
                return path
            self._work += 1 + len(self._into[node])
            for arc, tail in self._into[node]:
                has_room = self._share[arc] - flow.get(arc, 0.0) > least and arc not in failed
                if has_room and tail not in onward:
                    onward[tail] = (arc, True, node)
                    queue.append(tail)
            for arc, head in used[node].items() if node in used else ():
                if flow[arc] > least and head not in onward:
                    onward[head] = (arc, False, node)
                    queue.append(head)
        return []
