"""Random packets of each tenant, in random configurations, never cross its border."""

from border_chance import ChanceTest


class Chance(ChanceTest):
    kinds = ("veth", "veth", "veth", "macvlan", "bridge", "vrrp")

    def test_nothing_crosses_a_border(self):
        self.run_rounds(rounds=8, packets=400)
