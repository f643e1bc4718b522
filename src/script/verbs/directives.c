/* Verbs that no process of the script calls. run/runner.c acts on their roles. */
#include "script/verbs/calls.h"

#include <fts.h>
#include <string.h>
#include <sys/statvfs.h>

#define GROUP verb_group_directives
struct verb_group GROUP = {.title = "Lines with no process"};

VERB_ROW(kill, "kill", "PROCESS SIGNAL", "kill(%1, %2)",
         "send a signal, and wait for the end if it kills", .role = ROLE_KILL,
         .result = RESULT_VARIES, .may_release = true);

static int64_t give_bytes(int64_t bytes, struct reply *reply)
{
    struct label round = text_bytes(bytes);

    snprintf(reply->text, sizeof(reply->text), strchr(round.text, '.') ? "%s (%lld)" : "%s",
             round.text, (long long)bytes);
    return bytes;
}

VERB(df, "", "df", "the bytes in use, by statfs", .role = ROLE_DF, .read_only = true)
{
    struct statvfs info;

    if (fstatvfs(SUBPROCESS_TOP_FD, &info) != 0)
        return -1;
    return give_bytes((int64_t)((info.f_blocks - info.f_bfree) * info.f_frsize & INT64_MAX), reply);
}

/* Each name of a file counts for its share, so hard links add up to the file once. */
VERB(du, "", "du", "the bytes in files that have a name", .role = ROLE_DU, .read_only = true)
{
    FTS *tree = fts_open((char *[]){(char *)TEXT(0), NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    double bytes = 0;

    if (!tree)
        return -1;
    for (FTSENT *entry; (entry = fts_read(tree));)
        if (entry->fts_info == FTS_F && entry->fts_statp->st_nlink > 0)
            bytes +=
                512.0 * (double)entry->fts_statp->st_blocks / (double)entry->fts_statp->st_nlink;
    fts_close(tree);
    return give_bytes(((int64_t)bytes + 256) / 512 * 512, reply);
}

VERB_ROW(events, "events", "EVENT...", "", "expect these events of the last call, or none",
         .role = ROLE_EVENTS);
VERB_ROW(fault, "fault", "ERRNO [PATH] [on CALL...]",
         "lastclose fault add --times 1 --errno %1 --path %2{\"*\"}%3",
         "make one close, or other call, fail", .role = ROLE_FAULT, .result = RESULT_VARIES);
VERB_ROW(delay, "delay", "MS [PATH]", "lastclose fault add --times 1 --delay %1 --path %2{\"*\"}",
         "hold one close back", .role = ROLE_DELAY, .result = RESULT_VARIES);
VERB_ROW(crash, "crash", "", "kill -9 lastclosefs, and every process",
         "kill the daemon, then every process", .role = ROLE_CRASH, .result = RESULT_VARIES);
VERB_ROW(remount, "remount", "", "lastclosefs IMAGE MOUNTPOINT", "mount the image again",
         .role = ROLE_REMOUNT, .result = RESULT_VARIES);
