#include "store/inspect.h"

#include "common/clock.h"
#include "common/json.h"
#include "common/report.h"
#include "common/text.h"
#include "store/image.h"
#include "store/verify.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static json_t *describe_orphan(sqlite3_stmt *row)
{
    json_t *unlinked = json_pack("{sI sf}", "pid", sqlite3_column_int64(row, 5), "time",
                                 sqlite3_column_double(row, 7) / NS_PER_S);
    json_t *orphan = json_pack(
        "{sI ss ss si si sI sI so s[] s[] s[] s[]}", "ino", sqlite3_column_int64(row, 0), "type",
        text_file_type(sqlite3_column_int(row, 1)), "state", "orphan", "nlink", 0, "opens", 0,
        "size", sqlite3_column_int64(row, 2), "bytes", sqlite3_column_int64(row, 3), "unlinked",
        unlinked, "handles", "locks", "waiters", "holders");

    return json_unless_failed(orphan, !orphan || json_set_path(orphan, image_text(row, 4)) ||
                                          json_set_text(unlinked, "comm", image_text(row, 6)));
}

static json_t *list_orphans(sqlite3 *db)
{
    json_t *orphans = json_array();
    sqlite3_stmt *query;

    sqlite3_prepare_v2(db,
                       "SELECT ino, mode, size, blocks * 4096, path, pid, comm, time_ns"
                       " FROM orphan JOIN inode USING (ino) ORDER BY ino",
                       -1, &query, NULL);
    while (query && sqlite3_step(query) == SQLITE_ROW)
        json_array_append_new(orphans, describe_orphan(query));
    sqlite3_finalize(query);
    return orphans;
}

static json_t *describe(sqlite3 *db, const char *path)
{
    static const char *const totals[][2] = {
        {"version", "PRAGMA user_version"},
        {"used_bytes", "SELECT total(blocks) * 4096 FROM inode"},
        {"orphan_bytes", "SELECT total(blocks) * 4096 FROM inode WHERE links = 0"},
        {"used_inodes", "SELECT count(*) FROM inode"},
        {"nameless_inodes", "SELECT count(*) FROM inode WHERE links = 0"},
    };
    json_t *problems = verify_image(db);
    json_t *status = json_pack("{sn}", "mountpoint");
    bool failed = json_set_text(status, "image", path);

    for (size_t i = 0; i < sizeof(totals) / sizeof(totals[0]); i++) {
        int64_t number;

        /* A total that cannot be had goes with a problem that says why. */
        image_number(db, totals[i][1], &number);
        failed |= json_set_number(status, totals[i][0], number);
    }
    failed |= json_object_set_new(status, "consistent", json_boolean(!json_array_size(problems)));
    failed |= json_object_set_new(status, "problems", problems);
    failed |= json_object_set_new(status, "inodes", list_orphans(db));
    if (failed)
        report("out of memory");
    return json_unless_failed(status, failed);
}

json_t *inspect_image(const char *given)
{
    char path[PATH_MAX];

    if (!realpath(given, path)) {
        report("%s: %s", given, strerror(errno));
        return NULL;
    }

    int claim = image_claim(path, false);
    if (claim < 0)
        return NULL;

    sqlite3 *db = image_read(path);
    json_t *status = db ? describe(db, path) : NULL;
    sqlite3_close(db);
    close(claim);
    return status;
}
