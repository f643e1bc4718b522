/* Whether the log beside an image is its own, and holds all that was synced. */
#pragma once

#include "store/files.h"

#define LOG_SUFFIX "-wal"
#define LOG_HEADER_BYTES 32
#define LOG_SALT_OFFSET 16
#define FRAME_HEADER_BYTES 24

/*
 * Opens the log if the image needs it, and counts its frames. Returns false, having reported why,
 * if it is missing, foreign or damaged. It changes nothing.
 */
bool log_check(struct image *image, int flags);

/* Before a new image is made: gives another name to a log that outlived the last one there. */
bool log_set_aside(const char *path);

uint64_t log_salt_in(const unsigned char header[LOG_HEADER_BYTES]);
