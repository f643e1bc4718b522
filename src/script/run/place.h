/* Choosing a workspace: a lastclosefs, or else a private tmpfs, or else a plain directory. */
#pragma once

#include "script/run/workspace.h"

/* A zeroed one takes the best that the machine allows, and says once if that is not FUSE. */
struct place {
    const char *directory; /* the user's choice, or NULL */
    char refusal[512];     /* why FUSE cannot be mounted, once that is known */
    bool told;
    const char *needs; /* after a failure: what the script needs and cannot have here; or NULL */
};

/* Opens a workspace that has a monitor. Reports any failure but `needs`. */
bool place_open(struct place *place, struct workspace *workspace, const struct script *script);

/* Says what the script needs, and why that cannot be had. */
void place_report_needs(const struct place *place, const struct script *script);
