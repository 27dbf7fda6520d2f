/*
 * A NIC's sum of the whole packet (CHECKSUM_COMPLETE) is still true when a stack gets the packet.
 */
#include <errno.h>
#include <linux/pkt_cls.h>

#include "../support/row.h"

#define END "2001:db8:a::1"
#define DT46 "2001:db8:a::5"
#define NEXT "2001:db8:c::1"
#define NIC 30 /* the index of a device that is no veth */

static int configure(void **state)
{
	lab_create(state);
	lab_ip("link add nic0 index 30 address 02:00:00:00:00:01 up type bridge\n");
	lab_apply("load nic0 mode tc\n"
		  "sid add " END " action End\n"
		  "sid add " DT46 " action End.DT46\n"
		  "route add 3fff::/16 service " NEXT "\n"
		  "route add 203.0.113.0/24 service " NEXT "\n");
	return 0;
}

/* The later runs find the caches filled. */
static void check_sum(int ifindex, struct packet packet, int expected)
{
	const struct packet frame = row_frame(&(struct row){ .in = packet });
	int verdict;

	if (probe_run_with_sum(ifindex, row_frame(&(struct row){ .in = customer6(64) }),
			       &verdict) == -EINVAL) {
		print_message("this kernel cannot check a device's sum\n");
		skip();
	}
	for (int run = 0; run < 4; run++) {
		assert_int_equal(probe_run_with_sum(ifindex, frame, &verdict), 0);
		assert_int_equal(verdict, expected);
	}
}

static void for_this_nodes_stack(void **state)
{
	const int in = link_ifindex(LINK_IN);

	(void)state;
	check_sum(in, ip6(SENDER6, ROUTER6, 64, udp(33)), TC_ACT_UNSPEC);
	check_sum(in, ip6(SENDER6, ROUTER6, 64, srh(0, ROUTER6, udp(33))), TC_ACT_OK);
	check_sum(in, ip6(SENDER6, END, 64, srh(1, ROUTER6, udp(1200))), TC_ACT_OK);
	check_sum(in, ip6(SENDER6, DT46, 64, ip4(SENDER4, ROUTER4, 9, udp(33))), TC_ACT_OK);
	check_sum(
		in,
		with_class(ip6(SENDER6, DT46, 64, with_class(ip6(SENDER6, ROUTER6, 9, udp(33)), 2)),
			   3),
		TC_ACT_OK);
}

static void for_a_container_behind_a_veth(void **state)
{
	(void)state;
	check_sum(NIC, routed(END, 64, 1, NEXT), TC_ACT_REDIRECT);
	check_sum(NIC, ip6(SENDER6, DT46, 64, customer6(64)), TC_ACT_REDIRECT);
	check_sum(NIC, ip6(SENDER6, DT46, 64, customer4(64)), TC_ACT_REDIRECT);
	check_sum(NIC, ip6(SENDER6, "3fff::1", 64, udp(33)), TC_ACT_REDIRECT);
	check_sum(NIC, ip4(SENDER4, "203.0.113.1", 64, udp(33)), TC_ACT_REDIRECT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(for_this_nodes_stack),
		cmocka_unit_test(for_a_container_behind_a_veth),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
