/* What every lastclose command exits with. */
#pragma once

enum exit_status {
    EXIT_WELL = 0,
    EXIT_FOUND = 1, /* something was found, or an expectation failed */
    EXIT_TROUBLE = 2,
};
