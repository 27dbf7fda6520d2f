/*
 * The thread that does whatever may wait for the node's lock or take long, one job at a time.
 * Nothing can interrupt that wait, so the thread ends only with the process.
 */
#pragma once

#include "base/error.h"
#include "service/loop.h"

struct job {
	int (*work)(void *data); /* in the worker's thread */
	/* Then in the loop's thread, with the result of `work` and its error_text(). */
	void (*done)(void *data, int err);
	void *data;
	/* Private to worker.c. */
	int result;
	struct saved_error error;
};

int worker_start(void);

/* @job and its data must last until `done`, which may submit it again, or else for ever. */
void worker_submit(struct job *job);
