/* Requests for locks. A conflict may be with a lock whose release is queued, so each one settles.
 */
#include "daemon/ops.h"

#include "core/lock.h"
#include "daemon/loop.h"
#include "daemon/request.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/file.h>

struct blocked {
    struct task giving_up;
    fuse_req_t request;
    struct waiter *waiter;
};

void ops_wake(void *request, int error)
{
    struct blocked *blocked = request;

    loop_cancel(&blocked->giving_up);
    fuse_reply_err(blocked->request, -error);
    free(blocked);
}

static void give_up(void *context)
{
    struct blocked *blocked = context;

    lock_cancel_wait(&mounted, blocked->waiter, EINTR);
}

/* The reply is left to the loop: libfuse is still using the request. */
static void interrupt(fuse_req_t request, void *context)
{
    struct blocked *blocked = context;

    (void)request;
    loop_settle(&blocked->giving_up);
}

static int block(fuse_req_t request, struct fuse_file_info *file, const struct lock_span *span)
{
    struct blocked *blocked = malloc(sizeof(*blocked));

    if (!blocked)
        return -ENOLCK;
    *blocked =
        (struct blocked){.giving_up = {.run = give_up, .context = blocked}, .request = request};

    int error =
        lock_wait(&mounted, handle_of(file), file->lock_owner, span, blocked, &blocked->waiter);
    if (error)
        free(blocked);
    else
        fuse_req_interrupt_func(request, interrupt, blocked);
    return error;
}

static void take(fuse_req_t request, struct fuse_file_info *file, const struct lock_span *span,
                 bool may_wait)
{
    if (lock_find_conflict(handle_of(file)->inode, file->lock_owner, span) &&
        request_settle(request))
        return;

    int error = lock_take(&mounted, handle_of(file), file->lock_owner, span);
    if (error == -EAGAIN && may_wait) {
        error = block(request, file, span);
        if (!error)
            return;
    }
    reply_status(request, error);
}

static void drop(fuse_req_t request, struct fuse_file_info *file, const struct lock_span *span)
{
    reply_status(request, lock_drop(&mounted, handle_of(file), file->lock_owner, span));
}

static struct lock_span span_of(const struct flock *range)
{
    return (struct lock_span){
        .family = LOCK_FCNTL,
        .exclusive = range->l_type == F_WRLCK,
        .start = range->l_start,
        .end = range->l_len ? range->l_start + (range->l_len - 1) : LOCK_END,
    };
}

static void op_getlk(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file,
                     struct flock *range)
{
    struct lock_span span = span_of(range);
    /* From Linux 6.5, F_OFD_GETLK with F_UNLCK asks for the description's own lock. */
    const struct lock *lock = range->l_type == F_UNLCK
                                  ? lock_find_own(inode_of(node), file->lock_owner, &span)
                                  : lock_find_conflict(inode_of(node), file->lock_owner, &span);
    struct flock answer = {.l_type = F_UNLCK};

    if (lock && request_settle(request))
        return;
    if (lock) {
        answer.l_type = lock->span.exclusive ? F_WRLCK : F_RDLCK;
        answer.l_start = lock->span.start;
        answer.l_len = lock->span.end == LOCK_END ? 0 : lock->span.end - lock->span.start + 1;
        answer.l_pid = lock->process.pid;
    }
    fuse_reply_lock(request, &answer);
}

static void op_setlk(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file,
                     struct flock *range, int may_wait)
{
    struct lock_span span = span_of(range);

    (void)node;
    if (range->l_type == F_UNLCK)
        drop(request, file, &span);
    else
        take(request, file, &span, may_wait);
}

static void op_flock(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file,
                     int operation)
{
    /* NFS makes it a record lock on the whole file, which the description owns. */
    struct lock_span span = {.family = mounted.nfs ? LOCK_FCNTL : LOCK_FLOCK,
                             .exclusive = operation & LOCK_EX,
                             .end = LOCK_END};
    int access = handle_of(file)->flags & O_ACCMODE;

    (void)node;
    if (operation & LOCK_UN)
        drop(request, file, &span);
    else if (mounted.nfs && access == (span.exclusive ? O_RDONLY : O_WRONLY))
        reply_status(request, -EBADF);
    else
        take(request, file, &span, !(operation & LOCK_NB));
}

void ops_fill_locks(struct fuse_lowlevel_ops *ops)
{
    ops->getlk = op_getlk;
    ops->setlk = op_setlk;
    ops->flock = op_flock;
}
