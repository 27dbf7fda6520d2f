/* A file's commands: continued lines joined, comments gone, and every blank a plain space. */
#pragma once

#include "config/config.h"
#include "config/input.h"

/* Starts as zeros and a descriptor in `input`. */
struct lines {
	struct input input;
	__u32 number;	   /* of the last line that was read */
	__u32 first;	   /* the line on which `command` starts */
	bool after_return; /* so a line feed is the rest of a CRLF */
	bool at_end;
	bool binary;			  /* `command` had a control character */
	bool cuts_password;		  /* a comment began in the middle of one */
	char command[MAX_LINE_BYTES + 1]; /* may be empty */
};

/* Reads the next command; call until `at_end`. Nothing can be read after a failure. */
int lines_next(struct lines *lines);
