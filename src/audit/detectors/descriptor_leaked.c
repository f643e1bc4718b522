/* descriptor-leaked: who still has a descriptor that it did not open, once the command is over. */
#include "audit/detectors.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "view/holders.h"
#include "view/phrases.h"
#include "view/proc.h"

#include <poll.h>
#include <unistd.h>
#include <utlist.h>

#define GRACE_NS NS_PER_S
#define LOOK_MS 50

/* Standard input and output are meant to be inherited. O_PATH has no handle to tell its opener. */
static bool is_suspect(const json_t *holder, int64_t pid)
{
    return json_get_number(holder, "pid") == pid && json_get_number(holder, "fd") > STDERR_FILENO &&
           !holder_is_path(holder);
}

/* Whether the process has more descriptions of the inode than it opened. */
static bool has_inherited(const json_t *inode, int64_t pid)
{
    const json_t *previous = NULL;
    const json_t *item;
    int64_t surplus = 0;
    size_t i;

    json_array_foreach(json_object_get(inode, "holders"), i, item) {
        if (is_suspect(item, pid)) {
            surplus += !holders_share(item, previous);
            previous = item;
        }
    }
    json_array_foreach(json_object_get(inode, "handles"), i, item)
        surplus -= json_get_number(item, "pid") == pid;
    return surplus > 0 && json_get_number(inode, "opens") > 0;
}

/* Those still on the mount: the sum of their sleeps, 0 if there are none, or -1 if one is awake. */
static int64_t stragglers_sleeps(const struct inquiry *inquiry)
{
    struct references found = proc_find_references(inquiry->connection.mount.device);
    int64_t total = 0;

    for (size_t i = 0; i < found.count && total >= 0; i++) {
        int64_t sleeps = process_sleeps(found.items[i].pid);

        total = sleeps < 0 ? -1 : total + sleeps + 1;
    }
    proc_free_references(&found);
    return total;
}

/* A child that was forked a moment ago has yet to close or exec. One that stays asleep has not. */
void leaked_wait(struct inquiry *inquiry)
{
    int64_t deadline = clock_now_ns() + GRACE_NS;

    for (int64_t before = -1, now; clock_now_ns() < deadline; before = now) {
        now = stragglers_sleeps(inquiry);
        if (now == 0 || (now > 0 && now == before))
            return;
        poll(NULL, 0, LOOK_MS);
    }
}

static void convict(struct inquiry *inquiry, const json_t *inode, const json_t *holder)
{
    const struct ledger_file *file = ledger_file(&inquiry->ledger, json_get_number(inode, "ino"));
    struct evidence evidence = {0};
    const struct ledger_handle *handle;
    char *path = must(json_get_text(inode, "path"));
    struct phrase detail = phrase("It inherited %s, and still had it after the command had ended.",
                                  phrase_reference(holder).text);

    DL_FOREACH(file ? file->handles : NULL, handle)
        evidence_add(&evidence, &handle->opened);
    findings_add(inquiry->findings, FINDING_DESCRIPTOR_LEAKED, path, json_deep_copy(holder),
                 detail.text, json_pack("{sI}", "fd", (json_int_t)json_get_number(holder, "fd")),
                 &evidence);
    evidence_clear(&evidence);
    free(path);
}

void leaked_end(struct inquiry *inquiry)
{
    json_t *status = holders_status(&inquiry->connection, INT64_MAX);
    const json_t *skipped = json_object_get(status, "skipped");
    const json_t *inode, *holder;
    size_t i, j;

    if (json_array_size(skipped))
        report("%s; a descriptor leaked to them is not reported", phrase_skipped(skipped).text);
    json_array_foreach(json_object_get(status, "inodes"), i, inode) {
        json_t *judged = must(json_object());

        json_array_foreach(json_object_get(inode, "holders"), j, holder) {
            int64_t pid = json_get_number(holder, "pid");
            struct phrase process = phrase_process(holder);

            if (!is_suspect(holder, pid) || json_object_get(judged, process.text))
                continue;
            json_object_set_new(judged, process.text, json_true());
            if (has_inherited(inode, pid))
                convict(inquiry, inode, holder);
        }
        json_decref(judged);
    }
    json_decref(status);
}
