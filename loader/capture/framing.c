#include "capture/framing.h"

#include <sys/param.h>

#include "base/cleanup.h"
#include "capture/tcp.h"
#include "model/objects.h"
#include "wire.h"
#include "wire/checksum.h"
#include "wire/cursor.h"

#define MAC_BYTES 6
#define SERVER_ADDRESS 0xc00002b3 /* 192.0.2.179 */
#define CLIENT_PORT 49152
#define IP4_VERSION_AND_LENGTH 0x45
#define TTL 64
#define WINDOW_BYTES 65535
#define SEGMENT_BYTES 1460
#define TCP_CHECKSUM 16

enum side {
	CLIENT,
	SERVER,
};

static const __u8 macs[][MAC_BYTES] = {
	[CLIENT] = { 2, 0, 0, 0, 0, 1 },
	[SERVER] = { 2, 0, 0, 0, 0, 2 },
};

static void put_ethernet(struct text *out, const __u8 *to, enum side from, __u16 type)
{
	put_bytes(out, to, MAC_BYTES);
	put_bytes(out, macs[from], MAC_BYTES);
	put_u16(out, type);
}

int frame_lsp(struct writer *writer, const struct text *pdu)
{
	static const __u8 all_level2_routers[MAC_BYTES] = { 0x01, 0x80, 0xc2, 0, 0, 0x15 };
	CLEANUP(text_free) struct text frame = { 0 };

	put_ethernet(&frame, all_level2_routers, CLIENT, LLC_BYTES + pdu->length);
	put_bytes(&frame, LLC_OSI, LLC_BYTES);
	put_bytes(&frame, pdu->data, pdu->length);
	return writer_add(writer, &frame);
}

static void put_ipv4(struct text *out, __u32 source, __u32 destination, size_t payload_bytes)
{
	put_u8(out, IP4_VERSION_AND_LENGTH);
	put_u8(out, 0);
	put_u16(out, IP4_BYTES + payload_bytes);
	put_u16(out, 0);
	put_u16(out, IP4_DF);
	put_u8(out, TTL);
	put_u8(out, PROTO_TCP);
	put_u16(out, 0);
	put_u32(out, source);
	put_u32(out, destination);
}

static void put_tcp(struct text *out, const __u32 sent[2], enum side from, __u8 flags)
{
	static const __u16 ports[] = { [CLIENT] = CLIENT_PORT, [SERVER] = BGP_PORT };

	put_u16(out, ports[from]);
	put_u16(out, ports[!from]);
	put_u32(out, sent[from]);
	put_u32(out, sent[!from]);
	put_u8(out, TCP_HEADER_BYTES / 4 << 4);
	put_u8(out, flags);
	put_u16(out, WINDOW_BYTES);
	put_u32(out, 0);
}

static void set_checksums(__u8 *ip, size_t tcp_bytes)
{
	__u32 pseudo_header =
		sum_words(ip + IP4_SOURCE, IP4_BYTES - IP4_SOURCE) + PROTO_TCP + tcp_bytes;
	__u8 *tcp = ip + IP4_BYTES;

	store16(ip + IP4_CHECKSUM, ~sum_fold(sum_words(ip, IP4_BYTES)));
	store16(tcp + TCP_CHECKSUM, ~sum_fold(pseudo_header + sum_words(tcp, tcp_bytes)));
}

static int add_segment(struct framed_connection *connection, enum side from, __u8 flags,
		       const char *bytes, size_t count)
{
	const __u32 addresses[] = { [CLIENT] = connection->client, [SERVER] = SERVER_ADDRESS };
	CLEANUP(text_free) struct text frame = { 0 };

	put_ethernet(&frame, macs[!from], from, ETHERTYPE_IP4);
	put_ipv4(&frame, addresses[from], addresses[!from], TCP_HEADER_BYTES + count);
	put_tcp(&frame, connection->sent, from, flags);
	put_bytes(&frame, bytes, count);
	if (!frame.failed)
		set_checksums((__u8 *)frame.data + ETHER_BYTES, TCP_HEADER_BYTES + count);
	connection->sent[from] += flags & TCP_SYN ? 1 : count;
	return writer_add(connection->writer, &frame);
}

int frame_connect(struct framed_connection *connection)
{
	int err = add_segment(connection, CLIENT, TCP_SYN, NULL, 0);

	err = err ?: add_segment(connection, SERVER, TCP_SYN | TCP_ACK, NULL, 0);
	return err ?: add_segment(connection, CLIENT, TCP_ACK, NULL, 0);
}

int frame_send(struct framed_connection *connection, const struct text *bytes)
{
	int err = text_status(bytes);

	for (size_t at = 0; !err && at < bytes->length; at += SEGMENT_BYTES)
		err = add_segment(connection, CLIENT, TCP_PSH | TCP_ACK, bytes->data + at,
				  MIN(SEGMENT_BYTES, bytes->length - at));
	return err ?: add_segment(connection, SERVER, TCP_ACK, NULL, 0);
}
