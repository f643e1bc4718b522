/* The core alone, with this file for its kernel: orders of requests that a real one seldom sends.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/data.h"
#include "core/directory.h"
#include "core/fs.h"
#include "core/handle.h"
#include "core/inode.h"
#include "core/lock.h"
#include "core/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>

static struct fs fs;
static int frees;
static int woken_with;

static const struct process *caller(void)
{
    static const struct process process = {.pid = 7, .tid = 7, .comm = "unit"};

    return &process;
}

static bool caller_keeps(const struct handle *handle)
{
    (void)handle;
    return false;
}

static void wake(void *request, int error)
{
    (void)request;
    woken_with = error;
}

static struct timespec now(void)
{
    return (struct timespec){.tv_sec = 1};
}

static void listen_to(const struct event *event)
{
    frees += event->type == EVENT_FREE;
}

static int set_up(void **state)
{
    (void)state;
    frees = 0;
    woken_with = 1;
    fs_init(&fs, &(struct host){caller, caller_keeps, wake, now, .listen = listen_to});
    fs_set_limits(&fs, 16, 1000);
    assert_int_equal(fs_make_root(&fs, 0755, 0, 0), 0);
    inode_lookup(fs.root);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    fs_disconnect(&fs);
    assert_int_equal(fs.handle_count + fs.lock_count, 0);
    assert_null(fs.active);
    fs_destroy(&fs);
    return 0;
}

static struct inode *create(const char *name)
{
    struct inode *inode = NULL;

    assert_int_equal(tree_create(&fs, fs.root, name, &(struct new_inode){.mode = S_IFREG}, &inode),
                     0);
    return inode;
}

static struct handle *open_handle(struct inode *inode)
{
    struct handle *handle = NULL;

    assert_int_equal(handle_new(&fs, O_RDWR, &handle), 0);
    handle_open(&fs, handle, inode);
    return handle;
}

static void only_the_last_count_frees_in_any_order(void **state)
{
    static const char *const orders[] = {"urf", "ufr", "ruf", "rfu", "fur", "fru"};

    (void)state;
    for (int i = 0; i < 6; i++) {
        struct inode *inode = create("f");
        struct handle *handle = open_handle(inode);

        assert_int_equal(handle_write(&fs, handle, 0, "x", 1).written, 1);
        for (const char *step = orders[i]; *step; step++) {
            assert_int_equal(frees, i);
            assert_int_equal(fs.used.blocks, 1);
            if (*step == 'u')
                assert_int_equal(tree_unlink(&fs, fs.root, "f"), 0);
            else if (*step == 'r')
                handle_release(&fs, handle);
            else
                inode_forget(&fs, inode, 1);
        }
        assert_int_equal(frees, i + 1);
        assert_int_equal(fs.used.blocks, 0);
    }
}

static void an_open_that_arrives_after_the_unlink_finds_the_data(void **state)
{
    struct inode *inode = create("f");
    struct handle *handle = open_handle(inode);

    (void)state;
    handle_write(&fs, handle, 0, "x", 1);
    handle_release(&fs, handle);
    tree_unlink(&fs, fs.root, "f");
    assert_int_equal(inode_state(inode), STATE_PINNED);
    open_handle(inode);
    assert_int_equal(inode_state(inode), STATE_ORPHAN);
    assert_int_equal(inode->size, 1);
}

static void a_write_stops_short_at_the_limit(void **state)
{
    static const char bytes[20 * BLOCK_BYTES] = "x";
    struct handle *handle = open_handle(create("f"));

    (void)state;
    assert_int_equal(handle_write(&fs, handle, 100, bytes, sizeof(bytes)).written,
                     16 * BLOCK_BYTES - 100);
    assert_int_equal(handle_write(&fs, handle, 16 * BLOCK_BYTES, bytes, 1).error, -ENOSPC);
    assert_int_equal(handle_write(&fs, handle, 0, bytes, 1).written, 1);
}

static void a_failed_fallocate_keeps_nothing(void **state)
{
    struct inode *inode = create("f");

    (void)state;
    assert_int_equal(data_allocate(&fs, inode, 0, 0, 17 * BLOCK_BYTES), -ENOSPC);
    assert_int_equal(fs.used.blocks + inode->size, 0);
}

static void a_listing_resumes_after_its_entry_has_gone(void **state)
{
    char name[16];

    (void)state;
    for (int i = 0; i < 500; i++) {
        snprintf(name, sizeof(name), "%d", i);
        inode_forget(&fs, create(name), 1);
    }

    uint64_t cookie = directory_find(fs.root, "300")->cookie;
    for (int i = 0; i < 400; i++) {
        snprintf(name, sizeof(name), "%d", i);
        tree_unlink(&fs, fs.root, name);
    }
    assert_string_equal(directory_after(fs.root, cookie)->name, "400");
}

static void lock_ranges_split_and_merge(void **state)
{
    struct handle *handle = open_handle(create("f"));
    const struct lock_span whole = {LOCK_FCNTL, true, 0, 99};
    const struct lock_span middle = {LOCK_FCNTL, true, 40, 59};

    (void)state;
    assert_int_equal(lock_take(&fs, handle, 1, &whole), 0);
    assert_int_equal(lock_drop(&fs, handle, 1, &middle), 0);
    assert_int_equal(fs.lock_count, 2);
    assert_null(lock_find_conflict(handle->inode, 2, &middle));
    assert_int_equal(lock_take(&fs, handle, 1, &middle), 0);
    assert_int_equal(fs.lock_count, 1);
    assert_int_equal(lock_take(&fs, handle, 2, &middle), -EAGAIN);
}

static void only_the_owners_flush_wakes_a_waiter(void **state)
{
    struct inode *inode = create("f");
    struct handle *holder = open_handle(inode);
    struct handle *other = open_handle(inode);
    const struct lock_span whole = {LOCK_FCNTL, true, 0, LOCK_END};
    struct waiter *waiter;

    (void)state;
    assert_int_equal(lock_take(&fs, holder, 1, &whole), 0);
    assert_int_equal(lock_wait(&fs, other, 2, &whole, NULL, &waiter), 0);
    handle_flush(&fs, holder, 3);
    assert_int_equal(woken_with, 1);
    handle_flush(&fs, other, 1);
    assert_int_equal(woken_with, 0);
}

static void a_write_error_strikes_only_unsynced_writes(void **state)
{
    struct handle *handle = open_handle(create("f"));

    (void)state;
    assert_int_equal(
        fault_add(&fs, &(struct fault_rule){.error = EIO, .calls = 1 << FAULT_ON_CLOSE, .nth = 1}),
        0);
    assert_int_equal(handle_flush(&fs, handle, 1).error, 0);
    handle_write(&fs, handle, 0, "x", 1);
    assert_int_equal(handle_flush(&fs, handle, 1).error, -EIO);
    handle_write(&fs, handle, 0, "x", 1);
    assert_int_equal(handle_fsync(&fs, handle).error, 0);
    assert_int_equal(handle_flush(&fs, handle, 1).error, 0);
}

static void rules_have_a_limit(void **state)
{
    const struct fault_rule rule = {.error = EIO, .calls = 1 << FAULT_ON_CLOSE, .nth = 1};

    (void)state;
    for (int i = 0; i < FAULTS_MAX; i++)
        assert_int_equal(fault_add(&fs, &rule), 0);
    assert_int_equal(fault_add(&fs, &rule), -ENOSPC);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(only_the_last_count_frees_in_any_order),
        TEST(an_open_that_arrives_after_the_unlink_finds_the_data),
        TEST(a_write_stops_short_at_the_limit),
        TEST(a_failed_fallocate_keeps_nothing),
        TEST(a_listing_resumes_after_its_entry_has_gone),
        TEST(lock_ranges_split_and_merge),
        TEST(only_the_owners_flush_wakes_a_waiter),
        TEST(a_write_error_strikes_only_unsynced_writes),
        TEST(rules_have_a_limit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
