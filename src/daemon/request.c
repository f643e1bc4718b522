#include "daemon/request.h"

#include "daemon/caller.h"
#include "daemon/file_time.h"
#include "daemon/heap.h"
#include "daemon/loop.h"
#include "daemon/mounted.h"
#include "daemon/storage.h"

#include <stdlib.h>
#include <string.h>

struct parked {
    struct task task;
    _Alignas(struct fuse_in_header) char request[];
};

static struct fuse_session *session;
static const void *outcome_now;              /* of what the request being served has waited for */
static const struct fuse_in_header *current; /* the request being served */
static bool may_park;                        /* it is being served for the first time */

void request_init(struct fuse_session *served)
{
    session = served;
}

/*
 * The kernel sends these for itself. Linux 6 gives them no pid; Linux 7 gives that of whichever
 * task happened to drop the last reference or to write the pages back.
 */
static bool has_caller(const struct fuse_in_header *request)
{
    const struct fuse_write_in *write = (const void *)(request + 1);

    return request->opcode != FUSE_RELEASE && request->opcode != FUSE_RELEASEDIR &&
           !(request->opcode == FUSE_WRITE && write->write_flags & FUSE_WRITE_CACHE);
}

static void dispatch(struct fuse_in_header *request)
{
    /* Finding out whether a closer is exiting takes a read of /proc, and only events tell it. */
    caller_begin(has_caller(request) ? (pid_t)request->pid : 0,
                 request->opcode == FUSE_FLUSH && mounted.host.listen);
    heap_check(&mounted);
    file_time_advance();
    current = request;
    fuse_session_process_buf(session, &(struct fuse_buf){.mem = request, .size = request->len});
    caller_begin(0, false);
    may_park = false;
    storage_after_request();
}

void request_serve(struct fuse_in_header *request)
{
    may_park = true;
    dispatch(request);
}

const struct fuse_in_header *request_header(void)
{
    return current;
}

void request_resume(void *copy, const void *outcome)
{
    struct parked *parked = copy;

    outcome_now = outcome;
    dispatch((struct fuse_in_header *)parked->request);
    outcome_now = NULL;
    free(parked);
}

const void *request_outcome(void)
{
    return outcome_now;
}

void *request_copy(void)
{
    struct parked *parked = may_park ? malloc(sizeof(*parked) + current->len) : NULL;

    if (parked)
        memcpy(parked->request, current, current->len);
    return parked;
}

bool request_park(fuse_req_t request, void *copy, bool started)
{
    if (started)
        fuse_reply_none(request); /* libfuse forgets the request; the kernel still waits for it */
    else
        free(copy);
    return started;
}

static void resume_settled(void *copy)
{
    request_resume(copy, NULL);
}

bool request_settle(fuse_req_t request)
{
    struct parked *parked = request_copy();

    if (parked) {
        /* These hold no lock on a directory, which the worker might need. */
        bool about_space = current->opcode == FUSE_STATFS || current->opcode == FUSE_WRITE ||
                           current->opcode == FUSE_FALLOCATE;

        parked->task =
            (struct task){.run = resume_settled, .context = parked, .about_space = about_space};
        loop_settle(&parked->task);
    }
    return request_park(request, parked, parked);
}

void request_expire_attributes(fuse_ino_t node)
{
    fuse_lowlevel_notify_inval_inode(session, node, -1, 0);
}
