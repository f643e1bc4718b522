/* lastclose status: the open and nameless inodes of a mount. */
#include "cli/command.h"
#include "client/connection.h"
#include "common/json.h"

static int run(int argc, char **argv)
{
    struct connection connection;

    while (command_next_option(&command_status, argc, argv) != -1)
        continue;
    if (!connection_open(&connection, command_operand(&command_status, argc, argv, "MOUNTPOINT")))
        return EXIT_TROUBLE;

    json_t *status = connection_ask(&connection, "status", NULL);
    connection_close(&connection);
    if (!status)
        return EXIT_TROUBLE;
    json_print(stdout, status, true);
    json_decref(status);
    return EXIT_WELL;
}

const struct command command_status = {
    .name = "status",
    .usage = "[--json] MOUNTPOINT",
    .summary = "list open and nameless files",
    .description = "List the inodes that are open, locked or nameless.",
    .options = (const struct command_option[]){{'j', "json", NULL, "print JSON"}, {0}},
    .run = run,
};
