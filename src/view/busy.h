/* Why a mount cannot be unmounted. */
#pragma once

#include "client/connection.h"

/* Lists its holders on standard error. If the connection is open, files get their names. */
void busy_print(struct connection *connection);
