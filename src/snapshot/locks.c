#include "snapshot/locks.h"

#include "base/memory.h"
#include "base/number.h"
#include "snapshot/process_holders.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysmacros.h>

struct line {
    struct snapshot_lock lock;
    struct inode_key key;
    bool waits;
};

/* "1: [->] POSIX ADVISORY WRITE PID MAJOR:MINOR:INODE START END|EOF". A lease is no lock. */
static bool parse_line(const char *text, struct line *line)
{
    char copy[256];
    char *words[8];
    char *rest = copy;
    size_t count = 0;

    *line = (struct line){0};
    snprintf(copy, sizeof(copy), "%.*s", (int)strcspn(text, "\n"), text);
    for (char *word; count < 8 && (word = strsep(&rest, " \t"));) {
        line->waits |= strcmp(word, "->") == 0;
        if (*word && strcmp(word, "->") != 0)
            words[count++] = word;
    }
    if (count < 8 || strcmp(words[2], "ADVISORY") != 0)
        return false;

    unsigned major_number = strtoul(words[5], &rest, 16);
    unsigned minor_number = strtoul(rest + (*rest != 0), &rest, 16);
    line->key = (struct inode_key){makedev(major_number, minor_number),
                                   strtoull(rest + (*rest != 0), NULL, 10)};
    line->lock.process.pid = (pid_t)MAX(0, strtol(words[4], NULL, 10));
    line->lock.span = (struct lock_span){
        .family = strcmp(words[1], "FLOCK") == 0 ? LOCK_FLOCK : LOCK_FCNTL,
        .exclusive = strcmp(words[3], "WRITE") == 0,
        .start = strtoll(words[6], NULL, 10),
        .end = strcmp(words[7], "EOF") == 0 ? LOCK_END : strtoll(words[7], NULL, 10)};
    return true;
}

/* The pid in the line is that of whoever took an flock, who may have handed it on and exited. */
void locks_add_held(struct snapshot_inode *inode, const struct reference *descriptor)
{
    struct line line;

    for (const char *text = reference_lock_lines(descriptor); (text = strstr(text, "\nlock:"));) {
        text += strlen("\nlock:");
        if (parse_line(text, &line))
            *APPEND(inode->locks, inode->lock_count) = (struct snapshot_lock){
                .span = line.lock.span, .process = descriptor->holder.process};
    }
}

static int by_span(const void *one, const void *other)
{
    const struct lock_span *a = &((const struct snapshot_lock *)one)->span,
                           *b = &((const struct snapshot_lock *)other)->span;

    return ORDER(a->start, b->start) ?: ORDER(a->end, b->end) ?: ORDER(a->family, b->family) ?: ORDER(a->exclusive, b->exclusive);
}

static int by_span_and_process(const void *one, const void *other)
{
    return by_span(one, other)
               ?: ORDER(((const struct snapshot_lock *)one)->process.pid,
                        ((const struct snapshot_lock *)other)->process.pid);
}

static void drop_repeats(struct snapshot_inode *inode)
{
    size_t kept = 0;

    if (inode->lock_count)
        qsort(inode->locks, inode->lock_count, sizeof(*inode->locks), by_span_and_process);
    for (size_t i = 0; i < inode->lock_count; i++)
        if (kept == 0 || by_span_and_process(&inode->locks[kept - 1], &inode->locks[i]) != 0)
            inode->locks[kept++] = inode->locks[i];
    inode->lock_count = kept;
}

/* On btrfs the line has another device, and subvolumes repeat numbers. A waiter has the file open.
 */
static struct snapshot_inode *find_awaited(const struct snapshot *snapshot, const struct line *line)
{
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        struct snapshot_inode *inode = &snapshot->inodes[i];

        for (size_t j = 0;
             j < inode->holder_count && inode->lock_count && inode->key.ino == line->key.ino; j++)
            if (inode->holders[j].process.pid == line->lock.process.pid)
                return inode;
    }
    return NULL;
}

void locks_complete(struct snapshot *snapshot)
{
    FILE *table = fopen("/proc/locks", "re");
    struct line *unseen = NULL;
    size_t unseen_count = 0;
    struct line line;

    for (size_t i = 0; i < snapshot->inode_count; i++)
        drop_repeats(&snapshot->inodes[i]);
    for (char text[256]; table && fgets(text, sizeof(text), table);) {
        struct snapshot_inode *inode =
            parse_line(text, &line) ? snapshot_find(snapshot, line.key) : NULL;

        if (!inode && line.waits && line.key.ino)
            inode = find_awaited(snapshot, &line);
        if (!inode ||
            (!line.waits && inode->lock_count &&
             bsearch(&line.lock, inode->locks, inode->lock_count, sizeof(line.lock), by_span)))
            continue;
        process_holders_name(&line.lock.process);
        if (line.waits)
            *APPEND(inode->waiters, inode->waiter_count) = line.lock;
        else
            *APPEND(unseen, unseen_count) = line;
    }
    for (size_t i = 0; i < unseen_count; i++) {
        struct snapshot_inode *inode = snapshot_find(snapshot, unseen[i].key);

        *APPEND(inode->locks, inode->lock_count) = unseen[i].lock;
    }
    free(unseen);
    if (table)
        fclose(table);
}
