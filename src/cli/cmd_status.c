/* lastclose status: the open, locked and nameless inodes of a mount, or an image's orphans. */
#include "base/json.h"
#include "base/report.h"
#include "cli/command.h"
#include "store/inspect.h"
#include "view/dot.h"
#include "view/holders.h"
#include "view/listing.h"

#include <sys/stat.h>

static json_t *inspect_mount(const struct place *place)
{
    struct connection connection;

    if (!connection_open_place(&connection, place))
        return NULL;

    json_t *status = holders_status(&connection, INT64_MAX);
    if (!status)
        report("%s: %s", connection.mount.point, connection.error);
    connection_close(&connection);
    return status;
}

/* Any path inside a mount stands for the mount, so an image is a regular file outside one. */
static json_t *inspect(const char *path)
{
    struct place place = place_find(path);

    return S_ISREG(place.mode) && !place.ours ? inspect_image(path) : inspect_mount(&place);
}

static int run(int argc, char **argv)
{
    int form = 0;

    for (int key; (key = command_next_option(&command_status, argc, argv)) != -1; form = key)
        if (form && form != key)
            command_misuse(&command_status, "choose --json or --dot, not both");

    json_t *status = inspect(command_operand(&command_status, argc, argv, "MOUNTPOINT"));
    if (!status)
        return EXIT_TROUBLE;
    if (form == 'j')
        json_print(stdout, status, true);
    else if (form == 'd')
        dot_print(status);
    else
        listing_print(status);

    bool damaged = json_is_false(json_object_get(status, "consistent"));
    json_decref(status);
    return damaged ? EXIT_FOUND : EXIT_WELL;
}

const struct command command_status = {
    .name = "status",
    .usage = "[--json|--dot] MOUNTPOINT|IMAGE",
    .summary = "list open, locked and nameless files, and who holds them",
    .description =
        "List the inodes that are open, locked or nameless: who holds each, and what would\n"
        "free it. Of an image that is not mounted, list the orphans that a crash left, and\n"
        "exit with 1 if its counts do not agree.",
    .options =
        (const struct command_option[]){
            {'j', "json", NULL, "print JSON"},
            {'d', "dot", NULL, "print the three-table picture, for Graphviz"},
            {0},
        },
    .run = run,
};
