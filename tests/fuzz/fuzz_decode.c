/* Any capture is refused in one line, or each of its frames decodes to a sound path. */
#include "capture/decoder.h"
#include "capture/reader.h"
#include "model_from.h"
#include "wire.h"

/* Every packing, in the blocks of the seeds. */
static const char configuration[] =
	"remote add 8000:a:b:c:1:1::,8000:a:b:c:2:1::,8000:a:b:e:2:1:: flavors coc lblen 64\n"
	"remote add 8000:a:b:c:3:1:: action End.LBS block 8000:a:b:e::/64 flavors coc lblen 64\n"
	"remote add 8000:a:b:c:4:2::,8000:a:b:c:6:2:: action End.DT6 lblen 64 nflen 32\n"
	"remote add 2001:db8:0:a:1:1::,2001:db8:0:a:2:1:: flavors coc lblen 64 index after-csid\n"
	"remote add 2001:db8:0:a:3:1:: flavors coc,psp lblen 64\n"
	"remote add 2001:db8:b:1200::,2001:db8:b:1300:: flavors coc16 lblen 48\n"
	"remote add 2001:db8:b:1400::/64 flavors next-csid lblen 48\n"
	"remote add bbbb:bbbb:800:: flavors next-csid\n"
	"remote add bbbb:bbbb:700:: action End.LBS block 2001:db8:b::/48 flavors next-csid\n"
	"remote add 2001:db8:b::201,2001:db8:b::301 flavors c-srh\n"
	"remote add 2001:db8:0:ffff::1,2001:db8:0:ffff::2 flavors vlsid nflen 8\n"
	"sid add 2001:db8::10:1 action End.Context table 1 flavors vlsid nflen 32\n"
	"crh add 16 2001:db8::10:1\n";

static struct decoder *shared_decoder(void)
{
	static struct decoder *decoder;

	if (!decoder) {
		AUTO_MODEL struct model *model = model_from(configuration, strlen(configuration));

		REQUIRE(model && !decoder_new(model, PSID_FLAG_DEFAULT, &decoder));
	}
	return decoder;
}

/* A copy of the exact size shows ASan a read past the frame, which libpcap's buffer would hide. */
static void decode_copy(struct frame frame)
{
	AUTO_FREE void *copy = malloc(frame.length);
	const struct decoded *path;

	REQUIRE(copy);
	frame.bytes = memcpy(copy, frame.bytes, frame.length);
	path = decoder_read(shared_decoder(), &frame);
	if (!path)
		return;
	REQUIRE(path->encoding && path->count <= MAX_DECODED_SEGMENTS);
	REQUIRE(path->active < path->count && path->segments[path->active].has_addr);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	CLEANUP(reader_close) struct reader *reader = NULL;
	FILE *stream = fmemopen((void *)data, size, "r");
	const struct frame *frame;
	int err;

	REQUIRE(stream);
	err = reader_open_stream(stream, "capture", &reader);
	while (!err && !(err = reader_next(reader, &frame)) && frame)
		decode_copy(*frame);
	is_refused(err);
	return 0;
}
