/* lastclose status: the open, locked and nameless inodes of a mount, or an image's orphans. */
#include "base/json.h"
#include "cli/command.h"
#include "snapshot/json.h"
#include "snapshot/take.h"
#include "store/inspect.h"
#include "view/dot.h"
#include "view/listing.h"

#include <sys/stat.h>

static int run(int argc, char **argv)
{
    int form = 0;

    for (int key; (key = command_next_option(&command_status, argc, argv)) != -1; form = key)
        if (form && form != key)
            command_misuse(&command_status, "choose --json or --dot, not both");

    struct location location =
        location_find(command_operand(&command_status, argc, argv, "MOUNTPOINT"));
    struct connection connection = {.fd = -1};
    struct snapshot snapshot = {0};
    json_t *json = NULL;
    bool taken;

    /* Any path inside a mount stands for the mount, so an image is a regular file outside one. */
    if (S_ISREG(location.mode) && !location.ours) {
        json = inspect_image(location.path);
        taken = json;
        snapshot = snapshot_from_json(json, 0);
    } else {
        taken = connection_open_location(&connection, &location) &&
                snapshot_take(&snapshot, &connection, SNAPSHOT_ALL);
    }
    connection_close(&connection);
    if (taken && form == 'j')
        json_print(stdout, json = json ?: snapshot_to_json(&snapshot), true);
    else if (taken && form == 'd')
        dot_print(&snapshot);
    else if (taken)
        listing_print(&snapshot);

    int status = !taken ? EXIT_TROUBLE : snapshot.problem_count ? EXIT_FOUND : EXIT_WELL;
    json_decref(json);
    snapshot_clear(&snapshot);
    return status;
}

const struct command command_status = {
    .name = "status",
    .usage = "[--json|--dot] MOUNTPOINT|IMAGE",
    .summary = "list open, locked and nameless files, and who holds them",
    .description =
        "List the inodes that are open, locked or nameless: who holds each, and what would\n"
        "free it. Of an image that is not mounted, list the orphans that a crash left, and\n"
        "exit with 1 if its counts do not agree. For other filesystems, see holders.",
    .options =
        (const struct command_option[]){
            {'j', "json", NULL, "print JSON"},
            {'d', "dot", NULL, "print the picture, for Graphviz"},
            {0},
        },
    .run = run,
};
