/* The choice of `mode auto`, also for the drivers that no test can run. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "attach/auto_mode.h"

/* The values of linux/netdev.h. */
#define BASIC 1
#define REDIRECT 2
#define NDO_XMIT 4
#define RX_SG 32
#define ALL_THREE (BASIC | REDIRECT | NDO_XMIT)

/* A NIC under Linux 6.1, which tells only the driver's name. */
static struct xdp_facts named(const char *driver)
{
	struct xdp_facts facts = {
		.mtu = 1500, .cpus = 8, .page_bytes = 4096, .driver.channels = 8
	};

	snprintf(facts.driver.name, sizeof(facts.driver.name), "%s", driver);
	return facts;
}

static struct xdp_facts stating(const char *driver, __u64 abilities)
{
	struct xdp_facts facts = named(driver);

	facts.driver.states_abilities = true;
	facts.driver.abilities = abilities;
	return facts;
}

static enum xdp_obstacle obstacle(struct xdp_facts facts)
{
	return xdp_obstacle(&facts);
}

static enum xdp_obstacle once_attached(struct xdp_facts facts)
{
	facts.runs_xdp = true;
	return xdp_obstacle(&facts);
}

static void an_old_kernel_gets_xdp_only_on_known_drivers(void **state __attribute__((unused)))
{
	static const char *const able[] = { "bnxt_en", "ena",	"i40e",	     "ice",  "igb",
					    "igc",     "ixgbe", "mlx5_core", "qede", "virtio_net" };
	static const char *const unknown[] = { "", "e1000", "vmxnet3", "igbvf", "mlx5e_rep", "ix" };

	for (size_t i = 0; i < ARRAY_SIZE(able); i++)
		assert_int_equal(once_attached(named(able[i])), OBSTACLE_NONE);
	for (size_t i = 0; i < ARRAY_SIZE(unknown); i++)
		assert_int_equal(obstacle(named(unknown[i])), OBSTACLE_UNKNOWN);
}

static void drivers_that_cannot_forward_are_not_even_tried(void **state __attribute__((unused)))
{
	static const char *const unable[] = { "ixgbevf", "nfp", "nfp_netvf", "nicvf", "mlx4_en" };

	for (size_t i = 0; i < ARRAY_SIZE(unable); i++) {
		assert_int_equal(obstacle(named(unable[i])), OBSTACLE_UNABLE);
		assert_int_equal(obstacle(stating(unable[i], BASIC)), OBSTACLE_UNABLE);
		assert_int_equal(obstacle(stating(unable[i], BASIC | REDIRECT)), OBSTACLE_UNABLE);
	}
}

static void the_kernels_word_outranks_the_list(void **state __attribute__((unused)))
{
	assert_int_equal(obstacle(stating("mlx4_en", ALL_THREE)), OBSTACLE_NONE);
	assert_int_equal(obstacle(stating("vmxnet3", ALL_THREE)), OBSTACLE_NONE);
	assert_int_equal(obstacle(stating("virtio_net", 0)), OBSTACLE_UNABLE);
}

static void all_three_abilities_are_needed(void **state __attribute__((unused)))
{
	for (__u64 abilities = 0; abilities <= ALL_THREE; abilities++)
		assert_int_equal(once_attached(stating("new", abilities)),
				 abilities == ALL_THREE ? OBSTACLE_NONE : OBSTACLE_UNABLE);
}

static void transmitting_may_show_only_with_a_program(void **state __attribute__((unused)))
{
	assert_int_equal(obstacle(stating("igb", BASIC | REDIRECT)), OBSTACLE_NONE);
	assert_int_equal(obstacle(stating("new", BASIC | REDIRECT)), OBSTACLE_NONE);
	assert_int_equal(obstacle(stating("new", BASIC | NDO_XMIT)), OBSTACLE_UNABLE);
}

static void virtual_devices_get_tc_whatever_they_state(void **state __attribute__((unused)))
{
	struct xdp_facts tap = stating("tun", ALL_THREE);

	tap.is_virtual = true;
	assert_int_equal(obstacle(tap), OBSTACLE_VIRTUAL);
	assert_int_equal(obstacle(stating("vif", ALL_THREE)), OBSTACLE_VIRTUAL);
	assert_int_equal(obstacle(stating("hv_netvsc", ALL_THREE)), OBSTACLE_VIRTUAL);
}

static void trunks_ports_and_lro_get_tc(void **state __attribute__((unused)))
{
	struct xdp_facts trunk = named("ice"), port = trunk, merging = trunk;

	trunk.is_trunk = true;
	port.is_port = true;
	merging.driver.lro = true;
	assert_int_equal(obstacle(trunk), OBSTACLE_USELESS);
	assert_int_equal(obstacle(port), OBSTACLE_USELESS);
	assert_int_equal(obstacle(merging), OBSTACLE_LRO);
}

static enum xdp_obstacle with_cpus(struct xdp_facts facts, __u32 cpus)
{
	facts.cpus = cpus;
	return xdp_obstacle(&facts);
}

static void some_drivers_need_a_channel_for_each_cpu(void **state __attribute__((unused)))
{
	assert_int_equal(with_cpus(named("i40e"), 9), OBSTACLE_CHANNELS);
	assert_int_equal(with_cpus(stating("mlx5_core", ALL_THREE), 9), OBSTACLE_CHANNELS);
	assert_int_equal(with_cpus(stating("mlx5_core", ALL_THREE), 8), OBSTACLE_NONE);
	assert_int_equal(with_cpus(named("ixgbe"), 128), OBSTACLE_NONE);
}

static void virtio_takes_jumbo_frames_only_in_several_buffers(void **state __attribute__((unused)))
{
	struct xdp_facts old = named("virtio_net"), new = stating("virtio_net", ALL_THREE);

	old.mtu = 3400;
	assert_int_equal(obstacle(old), OBSTACLE_NONE);
	/* Linux 6.1 would accept the program, and then drop full frames. */
	old.mtu = new.mtu = 3600;
	assert_int_equal(obstacle(old), OBSTACLE_MTU);
	assert_int_equal(obstacle(new), OBSTACLE_MTU);
	new.driver.abilities |= RX_SG;
	assert_int_equal(obstacle(new), OBSTACLE_NONE);
	old.page_bytes = 65536;
	assert_int_equal(obstacle(old), OBSTACLE_NONE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_old_kernel_gets_xdp_only_on_known_drivers),
		cmocka_unit_test(drivers_that_cannot_forward_are_not_even_tried),
		cmocka_unit_test(the_kernels_word_outranks_the_list),
		cmocka_unit_test(all_three_abilities_are_needed),
		cmocka_unit_test(transmitting_may_show_only_with_a_program),
		cmocka_unit_test(virtual_devices_get_tc_whatever_they_state),
		cmocka_unit_test(trunks_ports_and_lro_get_tc),
		cmocka_unit_test(some_drivers_need_a_channel_for_each_cpu),
		cmocka_unit_test(virtio_takes_jumbo_frames_only_in_several_buffers),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
