#include "audit/detector.h"

#include "base/memory.h"

#define LIST_DETECTOR(name) &detector_##name,
const struct detector *const detectors[] = {DETECTORS(LIST_DETECTOR) NULL};

struct detector_state {
    const struct detector *detector;
    int64_t key[3];
    UT_hash_handle hh;
};

void *state_find(struct detection *run, int64_t pid, int64_t ino)
{
    int64_t key[] = {(intptr_t)run->detector, pid, ino};
    struct detector_state *header;

    HASH_FIND(hh, run->states, key, sizeof(key), header); /* NOLINT(clang-analyzer-*) */
    return header ? header + 1 : NULL;
}

void *state_get(struct detection *run, int64_t pid, int64_t ino)
{
    void *state = state_find(run, pid, ino);

    if (state)
        return state;

    struct detector_state *header = must(calloc(1, sizeof(*header) + run->detector->state_size));
    *header = (struct detector_state){run->detector, .key = {(intptr_t)run->detector, pid, ino}};
    HASH_ADD(hh, run->states, key, sizeof(header->key), header);
    return header + 1;
}

void state_remove(struct detection *run, void *state)
{
    struct detector_state *header = (struct detector_state *)state - 1;

    HASH_DEL(run->states, header); /* NOLINT(clang-analyzer-*): it cannot follow uthash */
    free(header);
}

void detector_report(struct detection *run, struct finding finding)
{
    finding.kind = run->detector;
    findings_add(run->findings, finding);
}

void detectors_event(struct detection *run, const struct event *event)
{
    run->now_ns = event->time_ns;
    open_files_before(&run->files, event);
    for (size_t i = 0; (run->detector = detectors[i]); i++)
        if (run->detector->event && run->detector->for_repeats == run->is_repeat)
            run->detector->event(run, event);
    open_files_after(&run->files, event);
}

bool detectors_want_snapshot(struct detection *run, int64_t now_ns)
{
    bool wanted = run->ended && !run->is_repeat;

    run->now_ns = now_ns;
    for (struct detector_state *header = run->states; header; header = header->hh.next)
        if ((run->detector = header->detector)->wants_snapshot)
            wanted |= run->detector->wants_snapshot(run, header + 1);
    return wanted;
}

void detectors_snapshot(struct detection *run, const struct snapshot *snapshot)
{
    for (size_t i = 0; (run->detector = detectors[i]); i++)
        if (run->detector->inode && run->detector->for_repeats == run->is_repeat)
            for (size_t j = 0; j < snapshot->inode_count; j++)
                run->detector->inode(run, &snapshot->inodes[j]);
}

void detectors_end(struct detection *run)
{
    for (size_t i = 0; (run->detector = detectors[i]); i++)
        for (struct detector_state *header = run->states; header; header = header->hh.next)
            if (header->detector == run->detector && run->detector->end)
                run->detector->end(run, header + 1);
    while (run->states)
        state_remove(run, run->states + 1);
    open_files_clear(&run->files);
}
