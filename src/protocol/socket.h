/*
 * The control socket, which is private to lastclose and lastclosefs of one version.
 *
 * The daemon listens on the abstract Unix socket "lastclose/MAJOR:MINOR/RANDOM". Clients find it
 * in /proc/net/unix by the mount's device number; the random part keeps anyone from taking the
 * name first. Each side checks the other's uid.
 *
 * A request is one line of JSON, {"protocol": N, "command": ...}, and so is its reply. A refusal
 * is {"error": TEXT}. The daemon settles before it answers, so a reply reflects every close
 * that returned before the request was sent.
 *
 *   status        the open, locked and nameless inodes: see "status" in docs/json.md.
 *                 With "limit": N, only the first N of them; the totals still cover all.
 *                 With "closed": [INO, ...], those too, at the cost of a pass over every inode.
 *   fault-add     "errno" (a number), "path", "comm", "pid", "nth", "times", "delay_ms",
 *                 "calls" (a set of protocol/faults.h), each optional.
 *                 Replies {"id": N}.
 *   fault-list    replies {"faults": [...]}
 *   fault-clear   replies {"cleared": N}
 *   exit-report   replies {}, and other requests may follow. After its last commit the daemon
 *                 sends {"exit-report": {"exit": N, "messages": [{"text": TEXT}, ...]}}.
 *   trace         replies {}. From then on the daemon sends records, and every newline from the
 *                 client asks for an EVENT_MARK record.
 *
 * Records are binary so that a tracer, not the mount, pays for formatting.
 */
#pragma once

#include "protocol/event.h"

#define PROTOCOL_VERSION 1
#define PROTOCOL_SOCKET_PREFIX "lastclose/%u:%u/"
#define PROTOCOL_REQUEST_MAX 16384
#define PROTOCOL_CLOSED_MAX 64                              /* any more are ignored */
#define PROTOCOL_UNKNOWN_COMMAND "there is no such command" /* how an earlier release is known */

/* The two paths follow, each with its NUL. The pointers in the event are sent as NULL. */
struct record {
    uint32_t path_size;
    uint32_t old_path_size;
    struct event event;
};
