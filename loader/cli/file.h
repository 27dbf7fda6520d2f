/* Configuration files that a command names. */
#pragma once

#include "tables/tables.h"

/* Reads @path ("-" is standard input) into a new model, and prints every error but the last. */
int file_read(const char *path, struct model **out);

/* What messages call @path. */
const char *file_name(const char *path);

/* Encodes every list of the file's model, and prints every error but the last. */
int file_check(const char *path, struct model *model);

/* Opens @path for close(). A pipe or terminal is read to its end first, and kept in memory. */
int file_open_whole(const char *path, int *out);

/* Runs the changes in @fd on @model, or with NULL checks their words. It prints as file_read(). */
int file_run_batch(const char *path, int fd, struct model *model);

/* After the tables refused the file's model: puts the place before the error, and returns @err. */
int file_locate_error(const char *path, const struct tables *tables, int err);
