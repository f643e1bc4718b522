/* descriptor-leaked: who still has a descriptor that it did not open, once the command is over. */
#include "audit/detectors.h"

#include "client/memory.h"
#include "client/process.h"
#include "common/clock.h"
#include "common/json.h"
#include "view/holders.h"
#include "view/phrases.h"

#include <poll.h>
#include <string.h>
#include <utlist.h>

#define GRACE_NS NS_PER_S
#define LOOK_MS 50

/* An O_PATH descriptor has no handle, so nothing says who opened it. */
static bool is_inherited(const json_t *inode, const json_t *holder)
{
    const json_t *handle;
    size_t i;

    if (!holder_is(holder, "fd") || strncmp(json_get_word(holder, "flags"), "path", 4) == 0)
        return false;
    json_array_foreach(json_object_get(inode, "handles"), i, handle)
        if (json_get_number(handle, "pid") == json_get_number(holder, "pid"))
            return false;
    return json_get_number(inode, "opens") > 0;
}

/* The sum of the heirs' sleeps, which is 0 if there are no heirs; or -1 if one of them is awake. */
static int64_t heirs_sleeps(struct inquiry *inquiry)
{
    json_t *status = holders_status(&inquiry->connection, INT64_MAX);
    const json_t *inode, *holder;
    int64_t total = 0;
    size_t i, j;

    json_array_foreach(json_object_get(status, "inodes"), i, inode) {
        json_array_foreach(json_object_get(inode, "holders"), j, holder) {
            if (total < 0 || !is_inherited(inode, holder))
                continue;

            int64_t sleeps = process_sleeps((pid_t)json_get_number(holder, "pid"));
            total = sleeps < 0 ? -1 : total + sleeps + 1;
        }
    }
    json_decref(status);
    return total;
}

/* A child that was forked a moment ago has yet to close or exec. One that stays asleep has not. */
void leaked_wait(struct inquiry *inquiry)
{
    int64_t deadline = clock_now_ns() + GRACE_NS;

    for (int64_t before = -1, now; clock_now_ns() < deadline; before = now) {
        now = heirs_sleeps(inquiry);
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
    const json_t *inode, *holder;
    size_t i, j;

    json_array_foreach(json_object_get(status, "inodes"), i, inode) {
        int64_t last_pid = 0;

        json_array_foreach(json_object_get(inode, "holders"), j, holder) {
            if (is_inherited(inode, holder) && json_get_number(holder, "pid") != last_pid)
                convict(inquiry, inode, holder);
            last_pid = json_get_number(holder, "pid");
        }
    }
    json_decref(status);
}
