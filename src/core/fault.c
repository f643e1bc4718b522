#include "core/fault.h"

#include "core/path.h"

#include <errno.h>
#include <fnmatch.h>
#include <utlist.h>

int fault_add(struct fs *fs, const struct fault_rule *rule)
{
    struct fault *fault;
    unsigned count;

    if ((rule->error && !close_can_give(rule->error)) || rule->delay_ms > FAULT_DELAY_MAX_MS ||
        !rule->calls)
        return -EINVAL;
    LL_COUNT(fs->faults, fault, count);
    if (count >= FAULTS_MAX)
        return -ENOSPC;
    fault = malloc(sizeof(*fault));
    if (!fault)
        return -ENOMEM;
    *fault = (struct fault){.id = ++fs->last_fault, .rule = *rule};
    LL_APPEND(fs->faults, fault);
    return 0;
}

unsigned fault_clear(struct fs *fs)
{
    unsigned count = 0;

    for (; fs->faults; count++) {
        struct fault *fault = fs->faults;

        fs->faults = fault->next;
        free(fault->rule.path);
        free(fault->rule.comm);
        free(fault);
    }
    return count;
}

/* As in .gitignore, a glob with no slash fits a name in any directory. */
static bool glob_fits(const char *glob, const char *path)
{
    const char *slash = strrchr(path, '/');

    if (slash && !strchr(glob, '/'))
        path = slash + 1;
    return fnmatch(glob + strspn(glob, "/"), path, 0) == 0;
}

static bool any_name_fits(const char *glob, const struct inode *inode)
{
    const struct entry *name;
    struct path path;

    DL_FOREACH(inode->names, name)
        if (glob_fits(glob, path_of_entry(name, &path)))
            return true;
    return !inode->names && glob_fits(glob, path_of_inode(inode, &path));
}

static bool matches(struct fs *fs, const struct fault_rule *rule, const struct handle *handle,
                    bool unsynced)
{
    /* These are the errors of earlier writes, so there must have been some. */
    if (rule->error && rule->error != EINTR && !unsynced)
        return false;
    if (rule->pid && rule->pid != fs->host.caller()->pid)
        return false;
    /* The kernel keeps only the start of a command's name. */
    if (rule->comm && strncmp(rule->comm, fs->host.caller()->comm, COMM_SIZE - 1) != 0)
        return false;
    return !rule->path || any_name_fits(rule->path, handle->inode);
}

struct call_result fault_apply(struct fs *fs, const struct handle *handle, enum fault_call call,
                               bool unsynced)
{
    struct call_result result = {0};
    struct fault *fault;

    LL_FOREACH(fs->faults, fault) {
        const struct fault_rule *rule = &fault->rule;

        if (!(rule->calls & 1U << call) || !matches(fs, rule, handle, unsynced))
            continue;
        fault->matches++;
        if (result.rule || fault->matches < rule->nth ||
            (rule->times && fault->strikes >= rule->times))
            continue;
        fault->strikes++;
        result = (struct call_result){-rule->error, rule->delay_ms, fault->id, 0};
    }
    return result;
}
