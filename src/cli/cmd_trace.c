/* lastclose trace: a mount's events, one a line, as they happen. */
#include "base/json.h"
#include "base/memory.h"
#include "base/report.h"
#include "cli/command.h"
#include "client/feed.h"
#include "protocol/event_text.h"
#include "view/colour.h"

#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOOK_UP_MS 250 /* how long a signal that comes just before poll() can go unseen */

static volatile sig_atomic_t interrupted;

static void interrupt(int signal_number)
{
    (void)signal_number;
    interrupted++;
}

static enum colour colour_of(const struct event *event)
{
    if (event->error || event->accident || event->type == EVENT_LOST)
        return COLOUR_RED;
    if (event->type == EVENT_FREE || event->type == EVENT_RECLAIM)
        return COLOUR_GREEN;
    return event->state == STATE_LINKED ? COLOUR_PLAIN : COLOUR_YELLOW;
}

static void print(const struct event *event, bool json)
{
    if (json) {
        json_t *object = must(event_to_json(event));

        json_print(stdout, object, false);
        json_decref(object);
        return;
    }
    fputs(colour(colour_of(event)), stdout);
    event_print(stdout, event);
    fputs(colour(COLOUR_PLAIN), stdout);
}

/* After a signal it goes on to a mark, so that every call that had returned by then is shown. */
static int follow(struct feed *feed, bool json)
{
    bool marked = false;
    bool lost = false;
    struct event event;

    while (!ferror(stdout) && interrupted < 2) {
        if (interrupted && !marked)
            marked = feed_mark(feed);

        enum feed_result result = feed_next(feed, &event, 0);
        if (result == FEED_QUIET && fflush(stdout) == 0)
            result = feed_next(feed, &event, LOOK_UP_MS);
        if (result == FEED_ENDED && !feed->connection.gone)
            return EXIT_TROUBLE;
        if (result == FEED_ENDED)
            report("%s has been unmounted", feed->connection.mount.point);
        if (result == FEED_ENDED || (result == FEED_EVENT && event.type == EVENT_MARK))
            break;
        if (result == FEED_EVENT) {
            lost |= event.type == EVENT_LOST;
            print(&event, json);
        }
    }
    return lost ? EXIT_FOUND : EXIT_WELL;
}

static int run(int argc, char **argv)
{
    struct feed feed;
    struct sigaction action = {.sa_handler = interrupt, .sa_flags = SA_RESTART};
    struct stat output;
    bool json = false;

    while (command_next_option(&command_trace, argc, argv) != -1)
        json = true;
    if (!feed_open_without_holding(&feed,
                                   command_operand(&command_trace, argc, argv, "MOUNTPOINT")))
        return EXIT_TROUBLE;
    if (fstat(STDOUT_FILENO, &output) == 0 && output.st_dev == feed.connection.mount.device) {
        report("%s: the trace would be of its own writes, without end; send it outside the mount",
               feed.connection.mount.point);
        feed_close(&feed);
        return EXIT_TROUBLE;
    }
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);

    report("tracing %s", feed.connection.mount.point);
    if (!json)
        event_print_heading(stdout);

    int status = follow(&feed, json);
    feed_close(&feed);
    return status;
}

const struct command command_trace = {
    .name = "trace",
    .usage = "[--json] MOUNTPOINT",
    .summary = "print a mount's events as they happen",
    .description =
        "Print each event with the counts after it, until Ctrl-C or the unmount. Once it\n"
        "is attached it says \"tracing\" on standard error: a script can wait for that\n"
        "line. It exits with 1 if it was too slow, and missed events.",
    .options = (const struct command_option[]){{'j', "json", NULL, "one JSON object a line"}, {0}},
    .run = run,
};
