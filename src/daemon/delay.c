#include "daemon/delay.h"

#include "base/clock.h"
#include "daemon/loop.h"

#include <stdlib.h>
#include <utlist.h>

struct delay {
    struct task task;
    fuse_req_t request;
    struct call_result result;
    struct delay *prev, *next;
};

static struct delay *delays;

/* Bytes that are written stay written, so a write that is interrupted gives their number. */
static void reply(fuse_req_t request, struct call_result result)
{
    if (result.written)
        fuse_reply_write(request, result.written);
    else
        fuse_reply_err(request, -result.error);
}

static void end_delay(void *context)
{
    struct delay *delay = context;

    loop_cancel(&delay->task);
    DL_DELETE(delays, delay);
    reply(delay->request, delay->result);
    free(delay);
}

/* The reply is left to the loop: libfuse is still using the request. */
static void interrupt_delay(fuse_req_t request, void *context)
{
    struct delay *delay = context;

    (void)request;
    delay->result.error = -EINTR;
    loop_settle(&delay->task);
}

void delay_end_all(void)
{
    while (delays)
        end_delay(delays);
}

void delay_reply(fuse_req_t request, struct call_result result)
{
    struct delay *delay = result.delay_ms ? malloc(sizeof(*delay)) : NULL;

    if (!delay) {
        reply(request, result);
        return;
    }
    *delay = (struct delay){
        .task = {.run = end_delay, .context = delay}, .request = request, .result = result};
    DL_APPEND(delays, delay);
    loop_at(&delay->task, clock_now_ns() + result.delay_ms * NS_PER_MS);
    fuse_req_interrupt_func(request, interrupt_delay, delay);
}
