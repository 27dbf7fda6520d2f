/*
 * Verifies every program again, on the maps of this namespace's data plane. Prints for each its
 * name, its calls as instruction numbers, and the verifier's statistics.
 */
#include <stdio.h>

#include "base/cleanup.h"
#include "hooks/programs.h"
#include "node/open.h"

#define LOG_STATISTICS 4

/* A call, or the address of a function that bpf_loop() calls. */
static bool names_function(const struct bpf_insn *instruction)
{
	if (instruction->code == (BPF_LD | BPF_IMM | BPF_DW))
		return instruction->src_reg == BPF_PSEUDO_FUNC;
	return instruction->code == (BPF_JMP | BPF_CALL) && instruction->src_reg == BPF_PSEUDO_CALL;
}

static void print_calls(const struct bpf_program *program)
{
	const struct bpf_insn *instructions = bpf_program__insns(program);
	long count = (long)bpf_program__insn_cnt(program);

	for (long at = 0; at < count; at++)
		if (names_function(&instructions[at]))
			printf("call %ld %ld\n", at, at + 1 + instructions[at].imm);
}

static int verify(struct bpf_object *object)
{
	static char logs[PROGRAM_COUNT][1 << 16];
	struct bpf_program *program;
	size_t count = 0;
	int err;

	bpf_object__for_each_program(program, object) {
		if (count == ARRAY_SIZE(logs))
			return fail_system(E2BIG, "cannot keep a log for each program");
		bpf_program__set_autoload(program, true);
		bpf_program__set_log_level(program, LOG_STATISTICS);
		bpf_program__set_log_buf(program, logs[count++], sizeof(logs[0]));
	}
	err = bpf_object__load(object);
	count = 0;
	bpf_object__for_each_program(program, object) {
		printf("program %s\n", bpf_program__name(program));
		print_calls(program);
		puts(logs[count++]);
	}
	return err ? fail_system(err, "cannot load the programs") : 0;
}

int main(void)
{
	CLEANUP(node_release) struct node *node = NULL;
	CLEANUP(programs_close) struct bpf_object *object = NULL;
	int err = node_open(NODE_READ, &node) ?: programs_open_xdp(node, XDP_FULL, &object);

	err = err ?: verify(object);
	if (err)
		(void)fprintf(stderr, "%s\n", error_text());
	return err ? 1 : 0;
}
