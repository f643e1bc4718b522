#include "store/verify.h"

#include "base/json.h"
#include "base/text.h"

#include <string.h>

/* st_mode >> 12, for the types that matter here. */
#define DIRECTORY "4"
#define REGULAR "8"
#define SYMLINK "10"
#define BLOCK_END "(1 << 51)"

/* Each query gives the inodes that break its rule. */
static const struct {
    const char *complaint;
    const char *query;
} rules[] = {
    /* This gives no rows, but cannot be prepared if a column is missing that no rule reads. */
    {"a column is missing",
     "SELECT uid, gid, atime, mtime, ctime, device, path, pid, comm, time_ns, data"
     " FROM inode, orphan, block WHERE 0"},
    {"the root directory is missing or has a name",
     "SELECT 1 AS ino WHERE 1 NOT IN (SELECT ino FROM inode WHERE mode >> 12 = " DIRECTORY ")"
     " OR 1 IN (SELECT ino FROM entry)"},
    {"the table filesystem is wrong",
     "SELECT 1 AS ino WHERE (SELECT count(*) FROM filesystem) != 1"
     " OR EXISTS (SELECT * FROM filesystem WHERE max_blocks < 0 OR max_inodes < 0"
     "   OR last_ino NOT BETWEEN (SELECT max(ino) FROM inode) AND 1 << 62)"},
    {"an inode has impossible attributes",
     "SELECT ino FROM inode WHERE ino < 1 OR mode >> 12 NOT IN (1, 2, 4, 6, 8, 10, 12)"
     " OR size < 0 OR typeof(size) != 'integer'"
     " OR min(atime_ns, mtime_ns, ctime_ns) < 0 OR max(atime_ns, mtime_ns, ctime_ns) >= 1e9"
     " OR (mode >> 12 = " SYMLINK
     ") != (ifnull(length(CAST(target AS BLOB)), 0) BETWEEN 1 AND 4095)"},
    {"a name is impossible, or leads nowhere",
     "SELECT ino FROM entry WHERE ino NOT IN (SELECT ino FROM inode)"
     " OR parent NOT IN (SELECT ino FROM inode WHERE mode >> 12 = " DIRECTORY " AND links = 1)"
     " OR name IN ('.', '..') OR instr(CAST(name AS BLOB), x'2f') OR instr(CAST(name AS BLOB), "
     "x'00')"
     " OR typeof(name) != 'text' OR length(CAST(name AS BLOB)) NOT BETWEEN 1 AND 255"},
    {"a link count is not the number of names",
     "SELECT ino FROM (SELECT ino, links - (ino = 1) AS n FROM inode UNION ALL SELECT ino, -1 FROM "
     "entry)"
     " GROUP BY ino HAVING sum(n) != 0"
     " UNION SELECT ino FROM inode WHERE mode >> 12 = " DIRECTORY " AND links > 1"},
    {"a directory cannot be reached from the root",
     "WITH RECURSIVE reached(ino) AS (VALUES (1) UNION SELECT entry.ino FROM reached"
     "   JOIN entry ON parent = reached.ino JOIN inode ON inode.ino = entry.ino"
     "   WHERE mode >> 12 = " DIRECTORY ")"
     " SELECT ino FROM inode WHERE mode >> 12 = " DIRECTORY
     " AND links > 0 AND ino NOT IN reached"},
    {"the orphan list is not the inodes without a name",
     "SELECT ino FROM inode WHERE (links = 0) != (ino IN (SELECT ino FROM orphan))"
     " UNION SELECT ino FROM orphan WHERE ino NOT IN (SELECT ino FROM inode)"},
    {"a block lies outside any file",
     "SELECT ino FROM block WHERE ino NOT IN freed AND number NOT BETWEEN 0 AND"
     "   ifnull((SELECT (size - 1) >> 12 FROM inode"
     "   WHERE inode.ino = block.ino AND mode >> 12 = " REGULAR "), -1)"
     " UNION SELECT ino FROM freed WHERE ino IN (SELECT ino FROM inode)"
     "   OR ino > (SELECT last_ino FROM filesystem)"
     " UNION SELECT ino FROM reservation WHERE first < 0 OR count < 1 OR first + count > " BLOCK_END
     "   OR ino NOT IN (SELECT ino FROM inode WHERE mode >> 12 = " REGULAR ")"},
    {"a block count is not the number of blocks",
     "SELECT ino FROM inode WHERE blocks != (SELECT count(*) FROM block WHERE block.ino = "
     "inode.ino)"
     " + (SELECT ifnull(sum(count - (SELECT count(*) FROM block WHERE block.ino = r.ino"
     "      AND number BETWEEN first AND first + count - 1)), 0)"
     "    FROM reservation AS r WHERE r.ino = inode.ino)"},
    {"an extended attribute is impossible",
     "SELECT ino FROM xattr WHERE ino NOT IN (SELECT ino FROM inode)"
     " OR typeof(name) != 'text' OR instr(CAST(name AS BLOB), x'00')"
     " OR NOT (name GLOB 'user.?*' OR name GLOB 'trusted.?*' OR name GLOB 'security.?*')"
     " OR length(CAST(name AS BLOB)) > 255 OR length(CAST(value AS BLOB)) > 65536"
     " UNION SELECT ino FROM xattr GROUP BY ino"
     "   HAVING sum(length(CAST(name AS BLOB)) + 1) > 65536"},
};

bool verify_add_problem(json_t *problems, const char *text)
{
    char escaped[256];

    text_escape_into(escaped, sizeof(escaped), text);
    return json_array_append_new(problems, json_string(escaped)) == 0;
}

static bool pages_are_sound(sqlite3 *db, json_t *problems)
{
    sqlite3_stmt *check;
    bool ran = sqlite3_prepare_v2(db, "PRAGMA integrity_check(1)", -1, &check, NULL) == SQLITE_OK &&
               sqlite3_step(check) == SQLITE_ROW;
    const char *answer = ran ? (const char *)sqlite3_column_text(check, 0) : NULL;
    bool sound = answer && strcmp(answer, "ok") == 0;

    /* The last line of SQLite's answer is the one that says what is wrong. */
    if (answer && strchr(answer, '\n'))
        answer = strrchr(answer, '\n') + 1;
    if (!sound)
        verify_add_problem(problems, answer ? answer : sqlite3_errmsg(db));
    sqlite3_finalize(check);
    return sound;
}

json_t *verify_image(sqlite3 *db)
{
    json_t *problems = json_array();
    bool sound = pages_are_sound(db, problems);
    bool readable = sound;

    for (size_t i = 0; readable && i < sizeof(rules) / sizeof(rules[0]); i++) {
        sqlite3_stmt *query;
        int result = sqlite3_prepare_v2(db, rules[i].query, -1, &query, NULL);

        if (result == SQLITE_OK)
            result = sqlite3_step(query);
        if (result == SQLITE_ROW)
            json_array_append_new(problems, json_sprintf("%s (inode %lld)", rules[i].complaint,
                                                         sqlite3_column_int64(query, 0)));
        else if (result != SQLITE_DONE)
            verify_add_problem(problems, sqlite3_errmsg(db));
        sqlite3_finalize(query);
        sound &= result == SQLITE_DONE;
        readable = result == SQLITE_ROW || result == SQLITE_DONE;
    }
    /* A problem that could not be put in words must not pass for none. */
    return json_unless_failed(problems, !sound && json_array_size(problems) == 0);
}
