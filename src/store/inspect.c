#include "store/inspect.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/report.h"
#include "base/text.h"
#include "store/image.h"
#include "store/verify.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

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

/* In an image that is known to be damaged, one more query that fails is no news. */
static bool note_failure(sqlite3 *db, json_t *problems)
{
    return json_array_size(problems) > 0 || verify_add_problem(problems, sqlite3_errmsg(db));
}

static json_t *list_orphans(sqlite3 *db, json_t *problems)
{
    json_t *orphans = json_array();
    sqlite3_stmt *query;
    bool failed = false;
    int result =
        sqlite3_prepare_v2(db,
                           "SELECT ino, mode, size, blocks * 4096, path, pid, comm, time_ns"
                           " FROM orphan JOIN inode USING (ino) ORDER BY ino",
                           -1, &query, NULL);

    while (query && !failed && (result = sqlite3_step(query)) == SQLITE_ROW)
        failed = json_array_append_new(orphans, describe_orphan(query));
    failed = failed || (result != SQLITE_DONE && !note_failure(db, problems));
    sqlite3_finalize(query);
    return json_unless_failed(orphans, failed);
}

static json_t *describe(struct image *image)
{
    static const char *const totals[][2] = {
        {"version", "PRAGMA user_version"},
        {"used_bytes", "SELECT total(blocks) * 4096 FROM inode"},
        {"orphan_bytes", "SELECT total(blocks) * 4096 FROM inode WHERE links = 0"},
        {"used_inodes", "SELECT count(*) FROM inode"},
        {"nameless_inodes", "SELECT count(*) FROM inode WHERE links = 0"},
    };
    sqlite3 *db = image->db;
    struct failure loss = image_earlier_loss(image);
    json_t *problems = verify_image(image, NULL);
    json_t *orphans = list_orphans(db, problems);
    json_t *status = json_pack("{sn}", "mountpoint");
    bool failed = json_set_text(status, "image", image->path);

    for (size_t i = 0; i < sizeof(totals) / sizeof(totals[0]); i++) {
        int64_t number;

        if (image_number(db, totals[i][1], &number) != 0)
            failed |= !note_failure(db, problems);
        failed |= json_set_number(status, totals[i][0], number);
    }
    failed |= json_object_set_new(status, "store_error",
                                  *loss.text ? json_string(loss.text) : json_null());
    failed |= json_object_set_new(status, "consistent", json_boolean(!json_array_size(problems)));
    failed |= json_object_set_new(status, "problems", problems);
    failed |= json_object_set_new(status, "inodes", orphans);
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

    struct image image;
    if (!image_open(&image, path, O_RDONLY))
        return NULL;

    json_t *status = describe(&image);
    image_close(&image);
    return status;
}
