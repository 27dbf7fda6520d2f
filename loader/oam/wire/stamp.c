#include "oam/wire/stamp.h"

#include <string.h>
#include <time.h>

#define NANOSECONDS 1000000000ULL
#define NTP_SECONDS_TO_1970 2208988800ULL

/* RFC 8762, 4.2.1 and 4.3.1. A request ends in zeros from RECEIVE_TIME on. */
enum {
	SEQUENCE = 0,
	TIME = 4,
	ERROR_ESTIMATE = 12,
	SESSION_ID = 14,
	RECEIVE_TIME = 16,
	SENDER_SEQUENCE = 24,
	SENDER_TIME = 28,
	SENDER_HOP_LIMIT = 40,
};

/* RFC 4656, 4.1.2: not synchronised, in NTP's format, and good to 2^-10 s. */
#define OUR_ERROR_ESTIMATE (22 << 8 | 1)
#define ERROR_ESTIMATE_PTP 0x4000

/* RFC 8972, 4. */
enum {
	TLV_FLAGS = 0,
	TLV_TYPE = 1,
	TLV_LENGTH = 2,
	TLV_VALUE = 4,
};

#define FLAG_UNRECOGNIZED 0x80
#define FLAG_MALFORMED 0x40
#define TYPE_EXTRA_PADDING 1
#define TYPE_DESTINATION_NODE 9 /* RFC 9503, 3 */

static __u64 ntp_time(__u64 time)
{
	return (time / NANOSECONDS + NTP_SECONDS_TO_1970) << 32 |
	       (time % NANOSECONDS << 32) / NANOSECONDS;
}

/* Zero where a clock has stepped back. The subtraction survives NTP's wrap in 2036. */
static __u64 ntp_elapsed(__u64 from, __u64 to)
{
	__u64 span = to - from;

	return span >> 63 ? 0 : (span >> 32) * NANOSECONDS + ((__u32)span * NANOSECONDS >> 32);
}

static __u64 ntp_from_ptp(__u64 time)
{
	return ntp_time((time >> 32) * NANOSECONDS + (__u32)time);
}

static void write_time(__u8 *packet, __u64 now)
{
	store64(packet + TIME, ntp_time(now));
	store16(packet + ERROR_ESTIMATE, OUR_ERROR_ESTIMATE);
}

void stamp_write_request(__u8 packet[STAMP_BYTES], __u32 sequence, __u64 now)
{
	memset(packet, 0, STAMP_BYTES);
	store32(packet + SEQUENCE, sequence);
	write_time(packet, now);
}

static bool honours(const __u8 *tlv, const struct stamp_arrival *arrival)
{
	if (tlv[TLV_TYPE] == TYPE_DESTINATION_NODE)
		return load16(tlv + TLV_LENGTH) == sizeof(struct addr) &&
		       addr_equal(addr_load(tlv + TLV_VALUE), arrival->destination);
	return tlv[TLV_TYPE] == TYPE_EXTRA_PADDING;
}

static void flag_tlvs(__u8 *tlv, size_t bytes, const struct stamp_arrival *arrival)
{
	while (bytes >= TLV_VALUE) {
		size_t length = TLV_VALUE + load16(tlv + TLV_LENGTH);

		if (length > bytes) {
			tlv[TLV_FLAGS] |= FLAG_MALFORMED;
			return;
		}
		tlv[TLV_FLAGS] = honours(tlv, arrival) ? 0 : FLAG_UNRECOGNIZED;
		tlv += length;
		bytes -= length;
	}
}

bool stamp_reflect(__u8 *packet, size_t bytes, const struct stamp_arrival *arrival, __u64 now)
{
	if (bytes < STAMP_BYTES)
		return false;
	memset(packet + RECEIVE_TIME, 0, STAMP_BYTES - RECEIVE_TIME);
	memcpy(packet + SENDER_SEQUENCE, packet + SEQUENCE, SESSION_ID - SEQUENCE);
	store64(packet + RECEIVE_TIME, ntp_time(arrival->time));
	packet[SENDER_HOP_LIMIT] = arrival->hop_limit;
	write_time(packet, now);
	flag_tlvs(packet + STAMP_BYTES, bytes - STAMP_BYTES, arrival);
	return true;
}

static __u64 time_in_reflector(const __u8 *packet)
{
	__u64 received = load64(packet + RECEIVE_TIME), sent = load64(packet + TIME);

	if (load16(packet + ERROR_ESTIMATE) & ERROR_ESTIMATE_PTP)
		return ntp_elapsed(ntp_from_ptp(received), ntp_from_ptp(sent));
	return ntp_elapsed(received, sent);
}

bool stamp_read_answer(const __u8 *packet, size_t bytes, __u64 arrived, struct stamp_answer *out)
{
	__u64 whole, held;

	if (bytes < STAMP_BYTES)
		return false;
	whole = ntp_elapsed(load64(packet + SENDER_TIME), ntp_time(arrived));
	held = time_in_reflector(packet);
	out->sequence = load32(packet + SENDER_SEQUENCE);
	out->delay = whole > held ? whole - held : 0;
	return true;
}

__u64 stamp_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * NANOSECONDS + now.tv_nsec;
}
