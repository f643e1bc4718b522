#include "store/verify.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "core/bounds.h"
#include "store/census.h"
#include "store/image.h"
#include "store/page_check.h"
#include "store/progress.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define ROOT 1
#define BLOCK_END (INT64_C(1) << 51)

enum rule {
    ENCODING,
    ROOT_DIRECTORY,
    FILESYSTEM,
    ATTRIBUTES,
    NAME,
    LINK_COUNT,
    REACHED,
    ORPHAN_LIST,
    BLOCK_PLACE,
    BLOCK_COUNT,
    XATTR,
    RULE_COUNT,
};

/* A query gives inodes that break its rule. What would need a join of large tables is done in C. */
static const struct {
    const char *complaint;
    const char *query;
} rules[RULE_COUNT] = {
    [ENCODING] = {"its text is not UTF-8", "SELECT 1 WHERE length(CAST('a' AS BLOB)) != 1"},
    [ROOT_DIRECTORY] = {"the root directory is missing or has a name", NULL},
    [FILESYSTEM] = {"the table filesystem is wrong",
                    "SELECT 1 AS ino WHERE (SELECT count(*) FROM filesystem) != 1"
                    " OR EXISTS (SELECT * FROM filesystem WHERE max_blocks < 0 OR max_inodes < 0"
                    "   OR last_ino NOT BETWEEN (SELECT max(ino) FROM inode) AND 1 << 62)"},
    [ATTRIBUTES] = {"an inode has impossible attributes", NULL},
    [NAME] = {"a name is impossible, or leads nowhere", NULL},
    [LINK_COUNT] = {"a link count is not the number of names", NULL},
    [REACHED] = {"a directory cannot be reached from the root", NULL},
    [ORPHAN_LIST] = {"the orphan list is not the inodes without a name", NULL},
    [BLOCK_PLACE] = {"a block lies outside any file",
                     "SELECT ino FROM freed WHERE ino IN (SELECT ino FROM inode)"
                     " OR ino > (SELECT last_ino FROM filesystem)"},
    [BLOCK_COUNT] = {"a block count is not the number of blocks", NULL},
    [XATTR] = {"an extended attribute is impossible",
               "SELECT ino FROM xattr WHERE ino NOT IN (SELECT ino FROM inode)"
               " OR typeof(name) != 'text' OR instr(CAST(name AS BLOB), x'00')"
               " OR NOT (name GLOB 'user.?*' OR name GLOB 'trusted.?*' OR name GLOB 'security.?*')"
               " OR length(CAST(name AS BLOB)) > 255 OR length(CAST(value AS BLOB)) > 65536"
               " UNION SELECT ino FROM xattr GROUP BY ino"
               "   HAVING sum(length(CAST(name AS BLOB)) + 1) > 65536"},
};

struct check {
    sqlite3 *db;
    json_t *problems;
    struct row_taker *taker; /* NULL once anything is wrong */
    struct census census;
    size_t capacity;
    struct {
        bool broken;
        int64_t ino; /* the first to break it */
    } results[RULE_COUNT];
    int64_t last_parent;
    char last_name[NAME_BYTES_MAX + 1];
};

bool verify_add_problem(json_t *problems, const char *text)
{
    char escaped[256];

    text_escape_into(escaped, sizeof(escaped), text);
    return json_array_append_new(problems, json_string(escaped)) == 0;
}

static bool require(struct check *check, bool holds, enum rule rule, int64_t ino)
{
    if (holds || check->results[rule].broken)
        return holds;
    check->results[rule].broken = true;
    check->results[rule].ino = ino;
    check->taker = NULL;
    return false;
}

static void note_taken(struct check *check, int error)
{
    check->taker->error = error;
    if (error)
        check->taker = NULL;
}

/* Reads a row's first columns. False unless they are all integers. */
static bool read_integers(sqlite3_stmt *row, int64_t *numbers, int count)
{
    bool all = true;

    for (int i = 0; i < count; i++) {
        sqlite3_value *value = sqlite3_column_value(row, i);

        all &= sqlite3_value_type(value) == SQLITE_INTEGER;
        numbers[i] = sqlite3_value_int64(value);
    }
    return all;
}

static bool is_mode(int64_t mode)
{
    return mode >= 0 && mode <= UINT16_MAX &&
           (S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISFIFO(mode) || S_ISSOCK(mode) ||
            S_ISCHR(mode) || S_ISBLK(mode));
}

static void check_inode(struct check *check, sqlite3_stmt *row)
{
    enum {
        INO,
        MODE,
        LINKS,
        SIZE,
        BLOCKS,
        NS,
        SECONDS = NS + 3,
        UID = SECONDS + 3,
        GID,
        DEVICE,
        TARGET
    };
    struct census *census = &check->census;
    int64_t is[SECONDS];
    bool sound = read_integers(row, is, SECONDS) && is_mode(is[MODE]) && is[SIZE] >= 0;
    int target_bytes = sqlite3_column_bytes(row, TARGET);
    int64_t previous = census->count ? census->records[census->count - 1].ino : 0;

    for (int i = 0; i < 3; i++)
        sound &= is[NS + i] >= 0 && is[NS + i] < NS_PER_S;
    sound &= S_ISLNK(is[MODE]) == (target_bytes > 0 && target_bytes < PATH_MAX);
    require(check, sound, ATTRIBUTES, is[INO]);
    if (!require(check, is[INO] > previous && census->count < check->capacity, ATTRIBUTES, is[INO]))
        return;
    require(check, is[LINKS] >= 0 && (is[LINKS] <= 1 || !S_ISDIR(is[MODE])), LINK_COUNT, is[INO]);

    struct record *record = &census->records[census->count++];
    *record = (struct record){.ino = is[INO],
                              .links = (uint64_t)is[LINKS] - (is[INO] == ROOT),
                              .blocks = is[BLOCKS],
                              .type = is[MODE] & S_IFMT,
                              .nameless = is[LINKS] == 0,
                              .reached = is[INO] == ROOT};
    if (S_ISDIR(record->type))
        record->parent = NULL;
    else
        record->size = is[SIZE];
    if (!check->taker)
        return;

    struct inode_row inode = {.ino = is[INO],
                              .mode = is[MODE],
                              .uid = sqlite3_column_int64(row, UID),
                              .gid = sqlite3_column_int64(row, GID),
                              .size = is[SIZE]};
    for (int i = 0; i < 3; i++)
        inode.times[i] = (struct timespec){sqlite3_column_int64(row, SECONDS + i), is[NS + i]};
    if (S_ISCHR(inode.mode) || S_ISBLK(inode.mode))
        inode.device = sqlite3_column_int64(row, DEVICE);
    if (S_ISLNK(inode.mode))
        inode.target = image_text(row, TARGET);
    note_taken(check, check->taker->inode(check->taker, &inode));
}

/* NULL unless the column holds a name that a directory can have. */
static const char *name_in(sqlite3_stmt *row, int column)
{
    if (sqlite3_column_type(row, column) != SQLITE_TEXT)
        return NULL;

    const char *name = image_text(row, column);
    size_t length = strcspn(name, "/");
    bool whole = length == (size_t)sqlite3_column_bytes(row, column);
    bool dots = strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
    return whole && !dots && length > 0 && length <= NAME_BYTES_MAX ? name : NULL;
}

/* Names come in order, so one that is there twice fails to follow the one before it. */
static bool follows_last_name(struct check *check, int64_t parent, const char *name)
{
    bool follows = parent == check->last_parent ? strcmp(name, check->last_name) > 0
                                                : parent > check->last_parent;

    check->last_parent = parent;
    memcpy(check->last_name, name, strlen(name) + 1);
    return follows;
}

static void check_entry(struct check *check, sqlite3_stmt *row)
{
    enum {
        PARENT,
        INO,
        TEXT
    };
    int64_t is[TEXT];
    bool sound = read_integers(row, is, TEXT);
    struct record *first = check->census.records;
    struct record *parent = census_find(&check->census, is[PARENT]);
    struct record *inode = census_find(&check->census, is[INO]);
    const char *name = name_in(row, TEXT);

    sound = sound && inode && parent && S_ISDIR(parent->type) && !parent->nameless && name &&
            follows_last_name(check, is[PARENT], name);
    require(check, is[INO] != ROOT, ROOT_DIRECTORY, ROOT);
    require(check, sound, NAME, is[INO]);
    if (!inode || !require(check, inode->links > 0, LINK_COUNT, is[INO]))
        return;
    inode->links--;
    if (S_ISDIR(inode->type) && parent && S_ISDIR(parent->type))
        inode->parent = parent;
    if (sound && check->taker)
        note_taken(check, check->taker->entry(check->taker, parent - first, name, inode - first));
}

static void check_orphan(struct check *check, sqlite3_stmt *row)
{
    int64_t ino;
    struct record *inode = read_integers(row, &ino, 1) ? census_find(&check->census, ino) : NULL;

    require(check, inode, ORPHAN_LIST, ino);
    if (inode)
        inode->listed = true;
}

static void count_blocks(struct check *check, struct record *inode, int64_t count)
{
    if (inode && require(check, count >= 0 && count <= inode->blocks, BLOCK_COUNT, inode->ino))
        inode->blocks -= count;
}

static void check_block(struct check *check, sqlite3_stmt *row)
{
    enum {
        INO,
        NUMBER,
        COLUMNS
    };
    int64_t is[COLUMNS];
    bool sound = read_integers(row, is, COLUMNS);
    struct record *inode = census_find(&check->census, is[INO]);

    sound = sound && inode && S_ISREG(inode->type) && inode->size > 0 && is[NUMBER] >= 0 &&
            is[NUMBER] <= (inode->size - 1) / BLOCK_BYTES;
    require(check, sound, BLOCK_PLACE, is[INO]);
    count_blocks(check, inode, 1);
    if (sound && check->taker)
        note_taken(check,
                   check->taker->block(check->taker, inode - check->census.records, is[NUMBER]));
}

static void check_reservation(struct check *check, sqlite3_stmt *row)
{
    enum {
        INO,
        FIRST,
        COUNT,
        UNWRITTEN,
        COLUMNS
    };
    int64_t is[COLUMNS];
    bool sound = read_integers(row, is, COLUMNS);
    struct record *inode = census_find(&check->census, is[INO]);

    sound = sound && inode && S_ISREG(inode->type) && is[FIRST] >= 0 && is[COUNT] > 0 &&
            is[COUNT] <= BLOCK_END - is[FIRST];
    require(check, sound, BLOCK_PLACE, is[INO]);
    count_blocks(check, inode, is[UNWRITTEN]);
}

/* A way up that is longer than there are inodes goes round in a circle. */
static bool reaches_root(const struct census *census, struct record *directory)
{
    const struct record *above = directory;

    for (size_t steps = 0; above && !above->reached && steps < census->count; steps++)
        above = above->parent;
    if (!above || !above->reached)
        return false;
    for (; directory != above; directory = directory->parent)
        directory->reached = true;
    return true;
}

static void check_totals(struct check *check)
{
    const struct record *root = census_find(&check->census, ROOT);

    require(check, root && S_ISDIR(root->type), ROOT_DIRECTORY, ROOT);
    for (size_t i = 0; i < check->census.count; i++) {
        struct record *inode = &check->census.records[i];

        require(check, inode->links == 0, LINK_COUNT, inode->ino);
        require(check, inode->blocks == 0, BLOCK_COUNT, inode->ino);
        require(check, inode->nameless == inode->listed, ORPHAN_LIST, inode->ino);
        if (S_ISDIR(inode->type) && !inode->nameless && !check->results[REACHED].broken)
            require(check, reaches_root(&check->census, inode), REACHED, inode->ino);
    }
}

/* These give false if they cannot go on, having added a problem unless memory has run out. */
static bool finish_query(struct check *check, sqlite3_stmt *query, int result)
{
    bool ran = result == SQLITE_ROW || result == SQLITE_DONE;

    if (!ran && result != SQLITE_NOMEM)
        verify_add_problem(check->problems, sqlite3_errmsg(check->db));
    sqlite3_finalize(query);
    return ran;
}

static bool scan(struct check *check, const char *sql,
                 void (*check_row)(struct check *check, sqlite3_stmt *row))
{
    sqlite3_stmt *query;
    int result = sqlite3_prepare_v2(check->db, sql, -1, &query, NULL);

    while (query && (result = sqlite3_step(query)) == SQLITE_ROW) {
        check_row(check, query);
        progress_advance(1);
    }
    return finish_query(check, query, result);
}

static bool run_queries(struct check *check)
{
    for (enum rule rule = 0; rule < RULE_COUNT; rule++) {
        sqlite3_stmt *query;

        if (!rules[rule].query)
            continue;

        int result = sqlite3_prepare_v2(check->db, rules[rule].query, -1, &query, NULL);
        if (result == SQLITE_OK && (result = sqlite3_step(query)) == SQLITE_ROW)
            require(check, false, rule, sqlite3_column_int64(query, 0));
        if (!finish_query(check, query, result))
            return false;
    }
    return true;
}

static bool begin_census(struct check *check)
{
    int64_t inodes;
    int64_t others;
    int error = image_number(check->db, "SELECT count(*) FROM inode", &inodes);

    if (!error)
        error = image_number(check->db,
                             "SELECT (SELECT count(*) FROM entry) + (SELECT count(*) FROM block)",
                             &others);
    if (error)
        return finish_query(check, NULL, error == -ENOMEM ? SQLITE_NOMEM : SQLITE_ERROR);
    check->capacity = inodes;
    check->census.records = calloc(check->capacity + 1, sizeof(struct record));
    progress_stage("loading", inodes + others);
    if (check->taker)
        note_taken(check, check->taker->begin(check->taker, check->capacity));
    return check->census.records;
}

/* A query names the columns that no rule reads too, and so fails if one is missing. */
static bool check_rows(struct check *check)
{
    bool ran =
        begin_census(check) && run_queries(check) &&
        scan(check,
             "SELECT ino, mode, links, size, blocks, atime_ns, mtime_ns, ctime_ns,"
             " atime, mtime, ctime, uid, gid, device, target FROM inode ORDER BY ino",
             check_inode) &&
        census_index(&check->census) &&
        scan(check, "SELECT parent, ino, name FROM entry ORDER BY parent, name", check_entry) &&
        scan(check, "SELECT ino, path, pid, comm, time_ns FROM orphan", check_orphan) &&
        scan(check, "SELECT ino, number, data FROM block WHERE 0", check_block) &&
        scan(check, "SELECT ino, number FROM block WHERE ino NOT IN freed", check_block) &&
        scan(check,
             "SELECT ino, first, count, count - (SELECT count(*) FROM block WHERE block.ino = r.ino"
             " AND number BETWEEN first AND first + count - 1) FROM reservation AS r",
             check_reservation);

    if (ran)
        check_totals(check);
    return ran;
}

json_t *verify_image(struct image *image, struct row_taker *taker)
{
    struct check check = {.db = image->db, .problems = json_array(), .taker = taker};
    struct page_check pages;
    bool sound = page_check_begin(&pages, image) && check_rows(&check);
    const char *damage = page_check_end(&pages);

    /* What was read from damaged pages means nothing. */
    if (damage) {
        sound = false;
        json_array_clear(check.problems);
        verify_add_problem(check.problems, damage);
    }
    for (enum rule rule = 0; !damage && rule < RULE_COUNT; rule++) {
        if (check.results[rule].broken)
            json_array_append_new(check.problems,
                                  json_sprintf("%s (inode %" PRId64 ")", rules[rule].complaint,
                                               check.results[rule].ino));
        sound &= !check.results[rule].broken;
    }
    census_free(&check.census);
    /* A problem that could not be put in words must not pass for none. */
    return json_unless_failed(check.problems, !sound && json_array_size(check.problems) == 0);
}
