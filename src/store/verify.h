/* Whether an image's counts agree: what fsck is to ext4, but that it mends nothing. */
#pragma once

#include <jansson.h>
#include <sqlite3.h>
#include <stdbool.h>

/* A sentence for each kind of thing that is wrong, so an empty array if all is well. */
json_t *verify_image(sqlite3 *db);

/* False for want of memory. */
bool verify_add_problem(json_t *problems, const char *text);
