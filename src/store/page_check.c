#include "store/page_check.h"

#include "base/clock.h"
#include "store/image.h"
#include "store/progress.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>

#define WAIT_NS (50 * NS_PER_MS)

static void check_pages(struct page_check *check, sqlite3 *db)
{
    sqlite3_stmt *query;
    bool ran = sqlite3_prepare_v2(db, "PRAGMA integrity_check(1)", -1, &query, NULL) == SQLITE_OK &&
               sqlite3_step(query) == SQLITE_ROW;
    const char *answer = ran ? (const char *)sqlite3_column_text(query, 0) : NULL;

    if (!answer || strcmp(answer, "ok") != 0) {
        /* The last line of SQLite's answer is the one that says what is wrong. */
        if (answer && strchr(answer, '\n'))
            answer = strrchr(answer, '\n') + 1;
        snprintf(check->problem, sizeof(check->problem), "%s",
                 answer && *answer ? answer : sqlite3_errmsg(db));
    }
    sqlite3_finalize(query);
}

static void *run_thread(void *context)
{
    struct page_check *check = context;

    check_pages(check, check->twin.db);
    /* An interrupt that comes between two queries is forgotten. */
    for (; *check->problem && !check->awaited; poll(NULL, 0, 1))
        sqlite3_interrupt(check->image->db);
    return NULL;
}

bool page_check_begin(struct page_check *check, struct image *image)
{
    *check = (struct page_check){.image = image};
    if (sqlite3_threadsafe() && image_open_twin(&check->twin, image)) {
        check->threaded = pthread_create(&check->thread, NULL, run_thread, check) == 0;
        if (check->threaded)
            return true;
        image_close(&check->twin);
    }
    check_pages(check, image->db);
    return !*check->problem;
}

static bool join_soon(pthread_t thread)
{
    int64_t ns = clock_real_ns() + WAIT_NS;

    return pthread_timedjoin_np(thread, NULL, &(struct timespec){ns / NS_PER_S, ns % NS_PER_S}) ==
           0;
}

static void await_thread(struct page_check *check)
{
    const struct files *files = &check->twin.files;
    int64_t pages;

    check->awaited = true;
    /* SQLite reads most pages twice: for their place in the file, and then for their rows. */
    image_number(check->image->db, "PRAGMA page_count", &pages);
    progress_stage("checking", 2 * pages * check->image->page_bytes);
    for (int64_t counted = 0, bytes; !join_soon(check->thread); counted = bytes) {
        bytes = files->bytes_read;
        progress_advance(bytes - counted);
    }
    if (files->cause)
        check->image->files.cause = files->cause;
    image_close(&check->twin);
}

const char *page_check_end(struct page_check *check)
{
    if (check->threaded)
        await_thread(check);
    return *check->problem ? check->problem : NULL;
}
