"""A node that a released gsrv6ctl has set up opens whole, and is upgraded without loss."""

import os

from lab import GSRV6CTL
from lossless_base import LosslessTest, configuration

OTHER_KINDS = """
    set hoplimit 64 sbfd-discriminator 7
    remote add fc00:0:1::,fc00:0:2:: flavors next-csid node p1
    crh add 7 fc00:7::7
    vpn-option add 9 table 10
    sid add fc00:1::f action End.X nh6 fd00::2 oif core0
    policy add silver segs fc00:0:1::,fc00:0:2:: color 5 endpoint fc00:7:: fallback service
    policy add silver path b segs fc00:0:2:: preference 50 sbfd 9
    route add 10.0.0.0/8 table 10 policy silver service fc00:7::4 ipproto tcp dport 80
"""


class Released(LosslessTest):
    def test_its_node_is_taken_over(self):
        self.ctl("unload")
        self.binary = os.environ["GSRV6_RELEASED"]
        self.ctl("apply -", f"load ce0 core0 mode native\n{configuration(1)}{OTHER_KINDS}")
        dump = self.ctl("dump")
        with self.flowing() as flow:
            self.binary = GSRV6CTL
            self.ctl("upgrade")
            self.assertEqual(self.ctl("dump"), dump)
            flow.advance()
            self.ctl("route del 10.0.0.0/8 table 10 ipproto tcp dport 80")
            self.ctl("policy del silver")
            self.ctl("apply -", dump)
        self.assertEqual(self.ctl("dump"), dump)
