/* Why a program can never go on: who waits for what, and which descriptor is to blame. */
#pragma once

#include "run/waits.h"

#include <jansson.h>

struct hang {
    struct lines lines; /* safe on a terminal */
    json_t *waits, *blame;
};

struct hang hang_explain(const struct wait *waits, size_t count, const char *folder);
void hang_clear(struct hang *hang);
