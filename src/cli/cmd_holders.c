/* lastclose holders: who keeps files open, on any filesystem. */
#include "base/json.h"
#include "base/memory.h"
#include "cli/command.h"
#include "snapshot/json.h"
#include "snapshot/process_holders.h"
#include "snapshot/query.h"
#include "view/colour.h"
#include "view/deleted.h"
#include "view/dot.h"
#include "view/format.h"
#include "view/listing.h"
#include "view/table.h"

#include <getopt.h>
#include <stdlib.h>

static void print_text(const struct snapshot *snapshot, const struct query *query)
{
    deleted_print(snapshot);
    for (size_t i = 0; i < query->pid_count; i++) {
        struct process process = {.pid = query->pids[i]};

        process_holders_name(&process);
        fputs(i || query->path_count ? "\n" : "", stdout);
        table_print(snapshot, &process);
    }
    listing_print_hints(snapshot);
    if (snapshot->skipped_count)
        printf("\n%s%s%s\n", colour(COLOUR_YELLOW), format_skipped(snapshot).text,
               colour(COLOUR_PLAIN));
}

static int run(int argc, char **argv)
{
    struct query query = {.covered = true};
    struct snapshot snapshot = {0};
    pid_t *pids = must_array(argc, sizeof(*pids));
    int form = 0;

    query.pids = pids;
    for (int key; (key = command_next_option(&command_holders, argc, argv)) != -1;) {
        if (key == 'p')
            pids[query.pid_count++] =
                (pid_t)command_number(&command_holders, "--pid", optarg, 1, INT32_MAX);
        else if (form && form != key)
            command_misuse(&command_holders, "choose --json or --dot, not both");
        else
            form = key;
    }
    query.paths = argv + optind;
    query.path_count = argc - optind;

    bool taken = query_take(&snapshot, &query);
    json_t *json = taken && form == 'j' ? snapshot_query_to_json(&snapshot) : NULL;
    if (json)
        json_print(stdout, json, true);
    else if (taken && form == 'd')
        dot_print(&snapshot);
    else if (taken)
        print_text(&snapshot, &query);
    json_decref(json);
    snapshot_clear(&snapshot);
    free(pids);
    return taken ? EXIT_WELL : EXIT_TROUBLE;
}

const struct command command_holders = {
    .name = "holders",
    .usage = "[--json|--dot] [--pid N]... [PATH...]",
    .summary = "find who keeps a file or its space, on any filesystem",
    .description =
        "For a directory, list the deleted files that still take space on its filesystem,\n"
        "who holds each, and how to get its space or its contents back. For a file, list\n"
        "who holds or locks it. With neither, look at every local filesystem. It changes\n"
        "nothing, needs no FUSE, and sees more as root.",
    .options =
        (const struct command_option[]){
            {'p', "pid", "N", "show its descriptors, and who holds their other ends"},
            {'j', "json", NULL, "print JSON"},
            {'d', "dot", NULL, "print the picture, for Graphviz"},
            {0},
        },
    .run = run,
};
