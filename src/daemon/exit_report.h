/* What the daemon says at its end to `lastclose unmount`: see "exit-report" in protocol/socket.h.
 */
#pragma once

#include <jansson.h>

/* From now on the latest messages are kept, since one in the background has nobody to tell. */
void exit_report_begin(void);

/* NULL if memory runs out. */
json_t *exit_report_describe(int exit_status);
