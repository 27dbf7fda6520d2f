/*
 * Any LSP is refused in one line, or its SIDs make valid remotes and survive being written again.
 */
#include "base/cleanup.h"
#include "fuzz.h"
#include "isis/format.h"
#include "isis/isis.h"
#include "model/object.h"
#include "wire/behaviors.h"

static void require_same(const struct advertised_sid *a, const struct advertised_sid *b)
{
	REQUIRE(addr_equal(a->addr, b->addr) && a->behavior == b->behavior);
	REQUIRE(a->compressible == b->compressible && a->algorithm == b->algorithm);
	REQUIRE(a->has_structure == b->has_structure && a->on_link == b->on_link);
	REQUIRE(!memcmp(&a->structure, &b->structure, sizeof(a->structure)));
	REQUIRE(!memcmp(&a->adjacent, &b->adjacent, sizeof(a->adjacent)));
}

static void write_and_read(const struct advertised_node *node, const struct advertised_sid *sid)
{
	const struct isis_locator locator = { .prefix = { sid->addr, 128, FAMILY_IP6 },
					      .algorithm = sid->algorithm };
	CLEANUP(isis_writer_free) struct isis_writer writer = { 0 };
	CLEANUP(isis_lsp_free) struct isis_lsp lsp = { 0 };
	const struct text *pdu;

	isis_write_node(&writer, node);
	if (sid->on_link)
		isis_write_link(&writer, sid, 1);
	else
		isis_write_locator(&writer, &locator, sid, 1);
	REQUIRE(!isis_writer_finish(&writer) && writer.fragments.count == 1);
	pdu = writer.fragments.items;
	REQUIRE(!isis_lsp_read((const __u8 *)pdu->data, pdu->length, &node->codes, &lsp));
	REQUIRE(!lsp.complaint && lsp.sids.count == 1);
	require_same(sid, lsp.sids.items);
}

static void check(const __u8 *pdu, size_t size)
{
	const struct advertised_node node = { .codes = code_points_of(
						      &(struct node_settings){ 0 }) };
	CLEANUP(isis_lsp_free) struct isis_lsp lsp = { 0 };
	struct sid remote;

	if (is_refused(isis_lsp_read(pdu, size, &node.codes, &lsp)))
		return;
	REQUIRE(strnlen(lsp.hostname, ISIS_HOSTNAME_BYTES) < ISIS_HOSTNAME_BYTES);
	list_for_each(const struct advertised_sid, sid, &lsp.sids) {
		write_and_read(&node, sid);
		if (!is_refused(remote_of_advertised(sid, &remote)))
			REQUIRE(!object_check(&remote.object));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	__u8 *sealed;

	check(data, size);
	if (size < LSP_HEADER_BYTES)
		return 0;
	/* No mutation would get past the checksum. */
	sealed = malloc(size);
	REQUIRE(sealed);
	lsp_seal(memcpy(sealed, data, size), size);
	check(sealed, size);
	free(sealed);
	return 0;
}
