#include "cli/trace_output.h"

#include <net/if.h>
#include <stdio_ext.h>
#include <time.h>

#include "base/address.h"
#include "cli/counter_names.h"
#include "cli/printer.h"
#include "cli/stream.h"
#include "model/vocabulary.h"

#define NANOSECONDS 1000000000ULL
#define COMMENT_BYTES 512

static const char *const hook_words[] = {
	[TRACE_XDP] = "xdp",
	[TRACE_TC] = "tc",
	[TRACE_EGRESS] = "egress",
};

static const char *const verdict_words[] = {
	[TRACE_FORWARDED] = "forwarded", [TRACE_DELIVERED] = "delivered",
	[TRACE_DROPPED] = "dropped",	 [TRACE_ANSWERED] = "answered",
	[TRACE_CONSUMED] = "consumed",
};

/* Valid until the next call. */
static const char *device_name(struct trace_output *output, __u32 ifindex)
{
	struct device_label *label = &output->devices[ifindex % DEVICE_LABELS];

	if (!ifindex)
		return NULL;
	if (label->ifindex != ifindex && !if_indextoname(ifindex, label->name))
		snprintf(label->name, sizeof(label->name), "if%u", ifindex);
	label->ifindex = ifindex;
	return label->name;
}

/* Local time for people, and RFC 3339 in JSON. */
static void print_time(struct printer *printer, __u64 time)
{
	const time_t seconds = (time_t)(time / NANOSECONDS);
	const bool json = printer_is_json(printer);
	char text[64];
	struct tm parts;
	size_t length = json ? strftime(text, sizeof(text), "%FT%T", gmtime_r(&seconds, &parts))
			     : strftime(text, sizeof(text), "%T", localtime_r(&seconds, &parts));

	snprintf(text + length, sizeof(text) - length, ".%06llu%s", time % NANOSECONDS / 1000,
		 json ? "Z" : "");
	print_subject(printer, "time", text);
}

static void print_headers(struct printer *printer, const char *da_key, const char *sl_key,
			  const struct trace_headers *headers)
{
	struct address_text da = headers->family == FAMILY_IP4 ? address4_text(headers->da)
							       : address6_text(headers->da);

	print_string(printer, da_key, headers->family == FAMILY_LAYER2 ? NULL : da.text);
	if (headers->has_sl)
		print_number(printer, sl_key, headers->sl);
	else
		print_string(printer, sl_key, NULL);
}

static void print_handling(struct trace_output *output, struct printer *printer,
			   const struct trace_record *record)
{
	const struct trace_event *event = record->event;
	const bool has_sid = event->flags & TRACE_HAS_SID, json = printer_is_json(printer);

	print_subject(printer, "hook", hook_words[event->hook]);
	print_string(printer, "sid", has_sid ? ADDR_TEXT(event->sid) : NULL);
	print_subject(printer, "action", has_sid ? action_word(event->action) : NULL);
	print_flag(printer, "steered", event->flags & TRACE_STEERED);
	print_string(printer, "policy", record->path ? record->path->policy : NULL);
	print_string(printer, "path", record->path ? record->path->id : NULL);
	print_string(printer, "psid",
		     event->flags & TRACE_HAS_PSID ? ADDR_TEXT(event->psid) : NULL);
	print_number(printer, "length", event->length);
	print_headers(printer, "da", "sl", &event->before);
	print_words(printer, "->");
	print_headers(printer, json ? "da_after" : "da", json ? "sl_after" : "sl", &event->after);
	print_subject(printer, "verdict", verdict_words[event->verdict]);
	print_subject(printer, "reason", drop_name(event->reason));
	print_flag(printer, "icmp", event->flags & TRACE_ICMP_SENT);
	print_string(printer, "oif", device_name(output, event->egress));
}

static int write_line(struct trace_output *output, const struct trace_record *record)
{
	struct printer printer = { .stream = stdout,
				   .format = output->json ? PRINT_JSON : PRINT_TEXT };

	print_object_begin(&printer, NULL);
	print_time(&printer, record->time);
	print_subject(&printer, "dev", device_name(output, record->event->ifindex));
	print_handling(output, &printer, record);
	print_object_end(&printer);
	if (printer.out_of_memory)
		return fail_system(ENOMEM, "cannot print JSON");
	return stream_flush(stdout, "standard output");
}

static int describe(struct trace_output *output, const struct trace_record *record,
		    char comment[COMMENT_BYTES])
{
	struct printer printer = { .stream = fmemopen(comment, COMMENT_BYTES, "w") };

	if (!printer.stream)
		return stream_fail(output->path);
	print_handling(output, &printer, record);
	fclose(printer.stream);
	return 0;
}

/* Puts back a tag that the device took out of the frame. */
static void restore_tag(struct pcapng_packet *packet, __u32 tag, __u8 frame[TRACE_SNAP_BYTES])
{
	if (!tag || packet->captured < ETHER_TYPE)
		return;
	packet->length += VLAN_BYTES;
	packet->captured += VLAN_BYTES;
	if (packet->captured > TRACE_SNAP_BYTES)
		packet->captured = TRACE_SNAP_BYTES;
	memcpy(frame, packet->bytes, ETHER_TYPE);
	store32(frame + ETHER_TYPE, tag);
	memcpy(frame + ETHER_TYPE + VLAN_BYTES, packet->bytes + ETHER_TYPE,
	       packet->captured - ETHER_TYPE - VLAN_BYTES);
	packet->bytes = frame;
}

static int write_packet(struct trace_output *output, const struct trace_record *record)
{
	const struct trace_event *event = record->event;
	char comment[COMMENT_BYTES] = "";
	__u8 frame[TRACE_SNAP_BYTES];
	struct pcapng_packet packet = {
		.time = record->time,
		.ifindex = event->ifindex,
		.outbound = event->hook == TRACE_EGRESS,
		.bytes = record->packet,
		.captured = event->captured,
		.length = event->length,
		.comment = comment,
	};
	int err = describe(output, record, comment);

	packet.device = device_name(output, event->ifindex);
	restore_tag(&packet, event->vlan_tag, frame);
	err = err ?: pcapng_write(&output->capture, &packet);
	return err ?: stream_flush(output->capture.stream, output->path);
}

int trace_output_open(struct trace_output *output, bool json, const char *path)
{
	FILE *stream;

	output->json = json;
	if (!path)
		return 0;
	stream = strcmp(path, "-") ? fopen(path, "we") : stdout;
	if (!stream)
		return stream_fail(path);
	output->path = stream == stdout ? "standard output" : path;
	pcapng_start(&output->capture, stream, TRACE_SNAP_BYTES);
	return stream_flush(stream, output->path);
}

int trace_output_write(struct trace_output *output, const struct trace_record *record)
{
	int err = output->capture.stream ? write_packet(output, record) : 0;

	return err || output->capture.stream == stdout ? err : write_line(output, record);
}

int trace_output_close(struct trace_output *output)
{
	FILE *stream = output->capture.stream;
	int err = 0;

	if (!stream)
		return 0;
	pcapng_finish(&output->capture);
	/* An earlier failure has been reported. */
	if (ferror(stream))
		__fpurge(stream);
	else
		err = stream_flush(stream, output->path);
	if (stream != stdout && fclose(stream) && !err)
		err = stream_fail(output->path);
	return err;
}
