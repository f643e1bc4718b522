/* A status in words: each inode, who holds it, and what would free it. */
#pragma once

#include <jansson.h>

void listing_print(const json_t *status);
