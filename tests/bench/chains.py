"""What is measured on chains: the cost of a hop, packet rates and goodput."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from chain import WARM_UP, Chain
from flows import FLOWS
from lab import Lab
from report import Series, Unavailable, interleave
from row import Row
from rows import all_rows
from setting import Setting
from traffic import IPV4_BYTES, PACKET_BYTES

# One hop's cost is a small difference between two times.
SINGLE_HOP_ROUNDS = 3
# Two senders never end at quite the same moment, so their batches are longer and fewer.
TWO_CORE_BATCHES = 4
GOODPUT_ROUNDS_DIVISOR = 10
SUSTAINED_ROUNDS_DIVISOR = 6
SUSTAINED_WARM_UP = 8192
SETTLING_SECONDS = 1


@dataclass(frozen=True)
class Pace:
    rounds: int
    packets: int
    untimed: int = WARM_UP
    # Of untimed traffic before the first round.
    seconds: float = 0

    @classmethod
    def sustained(cls, setting: Setting) -> "Pace":
        """Rounds that outlast a cache's tick, and so pay their true share of checking next hops."""
        return cls(
            setting.fewer_rounds(SUSTAINED_ROUNDS_DIVISOR),
            max(FLOWS // setting.shrink, setting.packets),
            max(SUSTAINED_WARM_UP // setting.shrink, WARM_UP),
            SETTLING_SECONDS / setting.shrink,
        )


class Chains:
    """Builds each row's chain when it is first wanted."""

    def __init__(self, lab: Lab, setting: Setting) -> None:
        self._lab, self._setting = lab, setting
        self._rows = all_rows(setting)
        self._built: dict[str, Chain] = {}
        self._no_batches: Unavailable | None = None

    def _chain(self, row: Row) -> Chain:
        if row.cores > len(self._setting.cpus):
            raise Unavailable(f"it needs {row.cores} cores")
        if row.batched and self._no_batches:
            raise self._no_batches
        if row.name not in self._built:
            try:
                self._built[row.name] = Chain(self._lab, row, self._setting)
            except Unavailable as reason:
                self._no_batches = reason
                raise
        return self._built[row.name]

    @contextmanager
    def proven(self, *names: str) -> Iterator[list[Chain]]:
        """Gives the rows' chains, and checks their counters afterwards."""
        chains = [self._chain(self._rows[name]) for name in names]
        yield chains
        for chain in chains:
            chain.prove_path()

    def hop_costs(self, *names: str, alike: bool, sustained: bool) -> list[Series]:
        """A chain's time less that of its first hop alone, in which source and sink cost the same.

        `alike` requires the first two rows to have the same offloads.
        """
        setting = self._setting
        pace = Pace.sustained(setting) if sustained else Pace(setting.rounds, setting.packets)

        def cost(chain: Chain, lead: Chain) -> float:
            whole, first = (each.send(pace.packets, untimed=pace.untimed) for each in (chain, lead))
            return (whole - first) / len(chain.row.stages)

        with self.proven(*names) as chains:
            if alike:
                chains[0].prove_same_offloads(chains[1])
            single = any(len(chain.row.stages) == 1 for chain in chains)
            rounds = pace.rounds * (SINGLE_HOP_ROUNDS if single else 1)
            leads = {chain: self._chain(chain.row.lead_alone()) for chain in chains}
            probes = {chain.row.name: partial(cost, chain, lead) for chain, lead in leads.items()}
            for chain in chains:
                chain.send_for(pace.seconds, pace.untimed)
            costs = interleave(rounds, probes)
        for lead in set(leads.values()):
            lead.prove_path()
        return [Series(c.row.name, c.row.title, "ns a hop", costs[c.row.name]) for c in chains]

    def _rates(self, names: tuple[str, ...], rounds: int, scale: float, unit: str) -> list[Series]:
        with self.proven(*names) as chains:
            probes = {c.row.name: partial(c.send, self._setting.packets) for c in chains}
            times = interleave(rounds, probes)
        return [
            Series(c.row.name, c.row.title, unit, [scale / ns for ns in times[c.row.name]])
            for c in chains
        ]

    def packet_rates(self, *names: str) -> list[Series]:
        return self._rates(names, self._setting.rounds, 1e6, "kpps")

    def goodputs(self, *names: str) -> list[Series]:
        rounds = self._setting.fewer_rounds(GOODPUT_ROUNDS_DIVISOR)
        return self._rates(names, rounds, 1e3 * 8 * (PACKET_BYTES - IPV4_BYTES), "Mbit/s")

    def core_rates(self, *names: str) -> list[Series]:
        """Each chain's rate with both its senders at once, and the mean of each alone."""
        packets = self._setting.packets * TWO_CORE_BATCHES

        def together(chain: Chain) -> float:
            return 1e6 / chain.send(packets)

        def alone(chain: Chain) -> float:
            return statistics.mean(1e6 / chain.send(packets, [each]) for each in chain.senders)

        probes: dict[str, Callable[[], float]] = {}
        titles = {}
        with self.proven(*names) as chains:
            for chain in chains:
                for count, words, rate in ((2, "two cores", together), (1, "one core", alone)):
                    name = f"{count}-{chain.row.name}"
                    probes[name], titles[name] = partial(rate, chain), f"{chain.row.title}, {words}"
            rates = interleave(self._setting.fewer_rounds(TWO_CORE_BATCHES), probes)
        return [Series(name, titles[name], "kpps", rates[name]) for name in probes]
