/*
 * Replays captures of Junos routers (github.com/btodorovic/srv6-day1) through both hooks.
 *
 * A capture shows one packet on successive links, so a frame is what a router received and the
 * next one is what it sent. We take each router's place, and must send the same bytes.
 */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <pcap/pcap.h>
#include <string.h>

#include "../packet/support/row.h"
#include "base/cleanup.h"

#define AT_NEXT_HEADER 6
#define AT_DESTINATION 24
#define AT_FUNCTION (AT_DESTINATION + 9)
#define FUNCTION_WITH_PSP 0x12

struct capture {
	const char *file;
	int hops, pops;
};

static const char *folder;

static pcap_t *open_capture(const char *file)
{
	char error[PCAP_ERRBUF_SIZE];
	AUTO_FREE char *path = NULL;
	pcap_t *capture;

	assert_true(asprintf(&path, "%s/%s", folder, file) > 0);
	capture = pcap_open_offline(path, error);
	if (!capture)
		fail_msg("%s", error);
	assert_int_equal(pcap_datalink(capture), DLT_EN10MB);
	return capture;
}

/* The next IPv6 packet, without its Ethernet header. */
static bool read_packet(pcap_t *capture, struct packet *packet)
{
	struct pcap_pkthdr *header;
	const uint8_t *frame;
	int result;

	while ((result = pcap_next_ex(capture, &header, &frame)) == 1) {
		if (header->caplen < ETH_HLEN + AT_PAYLOAD ||
		    (frame[12] << 8 | frame[13]) != ETH_P_IPV6)
			continue;
		*packet = filler(IPPROTO_IPV6, header->caplen - ETH_HLEN);
		memcpy(packet->bytes, frame + ETH_HLEN, packet->length);
		return true;
	}
	if (result != PCAP_ERROR_BREAK)
		fail_msg("%s", pcap_geterr(capture));
	return false;
}

static bool has_srh(const struct packet *packet)
{
	return packet->bytes[AT_NEXT_HEADER] == IPPROTO_ROUTING;
}

static struct packet payload_of(const struct packet *packet)
{
	size_t srh_bytes = has_srh(packet) ? 8 + 8 * packet->bytes[AT_HDR_EXT_LEN] : 0;

	return skipped(*packet, AT_PAYLOAD + srh_bytes);
}

/* Whether @sent carries the payload of @received on to another segment. */
static bool is_hop(const struct packet *received, const struct packet *sent)
{
	const struct packet before = payload_of(received), after = payload_of(sent);

	return has_srh(received) && before.length == after.length &&
	       !memcmp(before.bytes, after.bytes, before.length) &&
	       memcmp(received->bytes + AT_DESTINATION, sent->bytes + AT_DESTINATION, 16) != 0;
}

static void check_hop(const struct packet *received, const struct packet *sent)
{
	char sid[INET6_ADDRSTRLEN];
	AUTO_FREE char *line = NULL;

	inet_ntop(AF_INET6, received->bytes + AT_DESTINATION, sid, sizeof(sid));
	assert_true(asprintf(&line, "sid add %s action End %s\n", sid,
			     received->bytes[AT_FUNCTION] == FUNCTION_WITH_PSP ? "flavors psp"
									       : "") > 0);
	lab_apply(line);
	CHECK(.in = *received, .out = *sent, .to = LINK_CORE, .sids = { sid });
}

static void replay(void **state)
{
	const struct capture *expected = *state;
	pcap_t *capture = open_capture(expected->file);
	struct packet received = { 0 }, sent = { 0 };
	int hops = 0, pops = 0;

	assert_true(read_packet(capture, &received));
	for (; read_packet(capture, &sent); received = sent) {
		if (!is_hop(&received, &sent))
			continue;
		check_hop(&received, &sent);
		hops++;
		pops += !has_srh(&sent);
	}
	pcap_close(capture);
	assert_int_equal(hops, expected->hops);
	assert_int_equal(pops, expected->pops);
}

int main(int argc, char **argv)
{
	static struct capture reduced = { "junos-srv6-snake-full.pcap", 30, 0 };
	static struct capture psp = { "junos-srv6-p3-sr-off-psp.pcap", 12, 6 };
	const struct CMUnitTest tests[] = {
		{ .name = reduced.file, .test_func = replay, .initial_state = &reduced },
		{ .name = psp.file, .test_func = replay, .initial_state = &psp },
	};

	if (argc != 2) {
		fprintf(stderr, "usage: %s FOLDER\n", argv[0]);
		return EXIT_FAILURE;
	}
	folder = argv[1];
	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
