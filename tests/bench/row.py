"""What a chain is made of, and the variants that a row can have."""

from dataclasses import dataclass, replace

import traffic as t
from flows import MANY, ONE, Flows
from stages import FLOORS, SPACER, Stage

BARE = t.untouched(t.transit(t.replace_csid))


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    stages: list[Stage]
    frames: t.Traffic
    # The floor that goes in front of the stages, and hands them what they hand each other.
    lead: str | None = "native"
    # What the hops choose. The bits that the sender varies follow from `flows`.
    unknown: tuple[t.Unknown, ...] = ()
    flows: Flows = MANY
    # How many neighbours the traffic of a stage goes to, and how many paths its policy has.
    neighbors: int = 1
    paths: int = 1
    # A spacer follows each stage but the last.
    spaced: bool = False
    batched: bool = False
    cores: int = 1

    def nodes(self) -> list[Stage]:
        stages = self.stages
        if self.spaced:
            stages = [each for stage in stages for each in (stage, SPACER)][:-1]
        return [FLOORS[self.lead], *stages] if self.lead else stages

    def expected(self) -> bytes:
        return self.frames(len(self.stages))

    def mask(self) -> bytes:
        expected = self.expected()
        unknown = [*self.unknown, *self.flows.unknown(self.frames(0), expected)]
        if self.neighbors > 1:
            unknown.append(t.any_neighbor(self.neighbors))
        return t.mask(expected, *unknown)

    def lead_alone(self) -> "Row":
        """The chain whose time is taken off this one's."""
        spacers = [SPACER] * (len(self.stages) - 1) * self.spaced
        name = f"{'batched-' * self.batched}lead-{self.lead}{'-spaced' * bool(spacers)}"
        return Row(name, "the first hop alone", spacers, BARE, self.lead, batched=self.batched)

    def with_one_flow(self) -> "Row":
        name, title = f"{self.name}-one-flow", f"{self.title}, one flow"
        return replace(self, name=name, title=title, flows=ONE, neighbors=1)

    def in_batches(self) -> "Row":
        name, title = f"batched-{self.name}", f"{self.title}, batched"
        return replace(self, name=name, title=title, batched=True)

    def on_two_cores(self) -> "Row":
        return replace(self, name=f"cores-{self.name}", lead=None, unknown=(t.LANE,), cores=2)
