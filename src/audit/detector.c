#include "audit/detector.h"

#include "audit/ignore.h"
#include "audit/script.h"
#include "base/clock.h"
#include "base/memory.h"
#include "client/feed.h"

#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#define LIST_DETECTOR(name) &detector_##name,
const struct detector *const detectors[] = {DETECTORS(LIST_DETECTOR)};

struct detector_state {
    uint64_t key[3];
    UT_hash_handle hh;
};

void *state_find(struct detection *run, int64_t pid, struct inode_key key)
{
    uint64_t wanted[] = {pid, key.device, key.ino};
    struct detector_state *header;

    /* NOLINTNEXTLINE(clang-analyzer-*): it cannot follow uthash */
    HASH_FIND(hh, run->states[run->current], wanted, sizeof(wanted), header);
    return header ? header + 1 : NULL;
}

void *state_get(struct detection *run, int64_t pid, struct inode_key key)
{
    void *state = state_find(run, pid, key);

    if (state)
        return state;

    struct detector_state *header =
        must(calloc(1, sizeof(*header) + detectors[run->current]->state_size));
    *header = (struct detector_state){.key = {pid, key.device, key.ino}};
    HASH_ADD(hh, run->states[run->current], key, sizeof(header->key), header);
    return header + 1;
}

void state_remove(struct detection *run, void *state)
{
    struct detector_state *header = (struct detector_state *)state - 1;

    HASH_DEL(run->states[run->current], header); /* NOLINT(clang-analyzer-*) */
    free(header);
}

void *state_next(const struct detection *run, void *state)
{
    struct detector_state *header =
        state ? ((struct detector_state *)state - 1)->hh.next : run->states[run->current];

    return header ? header + 1 : NULL; /* NOLINT(clang-analyzer-*): it cannot follow uthash */
}

static const char *below(const char *path, const char *folder)
{
    size_t length = strlen(folder);

    return strncmp(path, folder, length) != 0 ? NULL
           : path[length] == '/'              ? path + length + 1
           : path[length]                     ? NULL
                                              : ".";
}

bool detection_covers(const struct detection *run, const struct file_facts *facts, const char *path)
{
    if (!S_ISREG(facts->mode) && !S_ISDIR(facts->mode))
        return false;
    if (!run->here)
        return facts->key.device == run->mount;
    return path && *path == '/' && !below(path, "/proc") && !below(path, "/sys") &&
           strncmp(path, "/memfd:", strlen("/memfd:")) != 0;
}

const char *detection_path(const struct detection *run, const char *path)
{
    const char *rest = below(path, run->folder);

    if (!rest || run->here)
        return rest ?: path;
    return strchr(rest, '/') ? strchr(rest, '/') + 1 : "."; /* see audit/workplace.h */
}

static bool is_repeat_of(const struct finding *known, const struct finding *finding)
{
    const struct stack *stack = finding->fault.stack;

    return stack && stack->count && known->kind == finding->kind && known->fault.stack &&
           stack_own_frame(known->fault.stack) == stack_own_frame(stack) &&
           place_of(known->fault.stack) == place_of(stack) &&
           place_of(known->opened) == place_of(finding->opened) &&
           (name_mark(known->path) == name_mark(finding->path) ||
            (!stack_is_of_script(stack) && !stack_is_of_script(finding->opened)));
}

void detector_report(struct detection *run, struct finding finding)
{
    struct findings *findings = run->options->findings;

    finding.kind = &detectors[run->current]->kind;
    finding.count = MAX(finding.count, 1);
    if (ignores_match(findings->ignores, &finding)) {
        findings->ignored++;
        return;
    }
    for (size_t i = findings->count; i-- > 0 && finding.fault.stack;) {
        if (is_repeat_of(&findings->items[i], &finding)) {
            findings->items[i].count += finding.count;
            return;
        }
    }
    if (findings->count == FINDINGS_MAX) {
        findings->omitted++;
        return;
    }
    finding.path = must(strdup(finding.path));
    for (size_t i = 0; i < finding.evidence.count; i++)
        finding.evidence.events[i] = feed_keep_event(&finding.evidence.events[i]);
    *APPEND(findings->items, findings->count) = finding;
}

#define FOR_EACH_WITH(callback, run)                                                              \
    for ((run)->current = 0; (run)->current < DETECTOR_COUNT; (run)->current++)                   \
        if (detectors[(run)->current]->callback && (run)->options->kinds >> (run)->current & 1 && \
            detectors[(run)->current]->kind.failure == (run)->failure)

void detectors_event(struct detection *run, const struct event *event, dev_t device,
                     struct origin *origin)
{
    run->now_ns = event->time_ns;
    run->key = (struct inode_key){device, event->ino};
    run->origin = origin;
    open_files_before(&run->files, event, run->key, origin);
    FOR_EACH_WITH(event, run)
        detectors[run->current]->event(run, event);
    open_files_after(&run->files, event, run->key);
}

void detectors_before(struct detection *run, struct call *call)
{
    run->now_ns = clock_real_ns();
    FOR_EACH_WITH(before, run)
        detectors[run->current]->before(run, call);
}

void detectors_after(struct detection *run, struct call *call)
{
    run->now_ns = clock_real_ns();
    FOR_EACH_WITH(after, run)
        detectors[run->current]->after(run, call);
}

void detectors_released(struct detection *run, const struct traced_description *description)
{
    FOR_EACH_WITH(released, run)
        detectors[run->current]->released(run, description);
}

bool detectors_tick(struct detection *run)
{
    bool wanted = false;

    run->now_ns = clock_real_ns();
    FOR_EACH_WITH(tick, run)
        wanted |= detectors[run->current]->tick(run);
    return wanted;
}

void detectors_snapshot(struct detection *run, const struct snapshot *snapshot)
{
    FOR_EACH_WITH(inode, run)
        for (size_t i = 0; i < snapshot->inode_count; i++)
            detectors[run->current]->inode(run, &snapshot->inodes[i]);
}

void detectors_end(struct detection *run)
{
    FOR_EACH_WITH(end, run)
        for (void *state = NULL; (state = state_next(run, state));)
            detectors[run->current]->end(run, state);
    for (run->current = 0; run->current < DETECTOR_COUNT; run->current++)
        while (run->states[run->current])
            state_remove(run, state_next(run, NULL));
    open_files_clear(&run->files);
}
