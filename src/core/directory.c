#include "core/directory.h"
#include "core/changes.h"

#include <assert.h>
#include <errno.h>
#include <utlist.h>

/* A removed entry leaves its slot empty, until half of them are. */
struct slot {
    uint64_t cookie;
    struct entry *entry;
};

int directory_new(struct inode *inode)
{
    inode->directory = calloc(1, sizeof(*inode->directory));
    if (!inode->directory)
        return -ENOMEM;
    inode->directory->last_cookie = COOKIE_DOT_DOT;
    return 0;
}

void directory_discard(struct inode *inode)
{
    struct directory *directory = inode->directory;

    HASH_CLEAR(hh, directory->by_name);
    for (size_t i = 0; i < directory->slot_count; i++)
        free(directory->slots[i].entry);
    free(directory->slots);
    free(directory);
}

size_t directory_count(const struct inode *parent)
{
    return HASH_COUNT(parent->directory->by_name);
}

struct entry *directory_find(const struct inode *parent, const char *name)
{
    struct entry *entry;

    HASH_FIND_STR(parent->directory->by_name, name, entry);
    return entry;
}

static size_t first_slot_from(const struct directory *directory, uint64_t cookie)
{
    size_t low = 0;
    size_t high = directory->slot_count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (directory->slots[middle].cookie < cookie)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct entry *directory_after(const struct inode *parent, uint64_t cookie)
{
    const struct directory *directory = parent->directory;

    /* The first entry is known without passing the empty slots that `rm -r` leaves before it. */
    if (!directory->by_name || cookie < directory->by_name->cookie)
        return directory->by_name;
    for (size_t i = first_slot_from(directory, cookie + 1); i < directory->slot_count; i++)
        if (directory->slots[i].entry)
            return directory->slots[i].entry;
    return NULL;
}

/* uthash keeps entries in the order of adding, which is that of their cookies. */
struct entry *directory_next(const struct entry *entry)
{
    return entry->hh.next;
}

static bool resize_slots(struct directory *directory, size_t capacity)
{
    struct slot *slots = reallocarray(directory->slots, capacity, sizeof(*slots));

    if (slots) {
        directory->slots = slots;
        directory->slot_capacity = capacity;
    }
    return slots;
}

struct entry *directory_add(struct inode *parent, const char *name)
{
    struct directory *directory = parent->directory;
    size_t length = strlen(name);

    if (directory->slot_count == directory->slot_capacity &&
        !resize_slots(directory, directory->slot_count + directory->slot_count / 2 + 2))
        return NULL;

    struct entry *entry = calloc(1, sizeof(*entry) + length + 1);
    if (!entry)
        return NULL;
    memcpy(entry->name, name, length);
    HASH_ADD_KEYPTR(hh, directory->by_name, entry->name, length, entry);
    if (!entry->hh.tbl) {
        free(entry);
        return NULL;
    }
    entry->parent = parent;
    entry->cookie = ++directory->last_cookie;
    directory->slots[directory->slot_count++] = (struct slot){entry->cookie, entry};
    return entry;
}

static void close_gaps(struct directory *directory)
{
    size_t kept = 0;

    for (size_t i = 0; i < directory->slot_count; i++)
        if (directory->slots[i].entry)
            directory->slots[kept++] = directory->slots[i];
    directory->slot_count = kept;
    resize_slots(directory, 2 * kept + 2);
}

void directory_remove(struct fs *fs, struct entry *entry)
{
    struct directory *directory = entry->parent->directory;

    assert(!entry->inode);
    HASH_DELETE(hh, directory->by_name, entry);
    directory->slots[first_slot_from(directory, entry->cookie)].entry = NULL;
    if (HASH_COUNT(directory->by_name) < directory->slot_count / 2)
        close_gaps(directory);
    changes_free_entry(fs, entry);
}

void entry_attach(struct fs *fs, struct entry *entry, struct inode *inode)
{
    assert(!entry->inode);
    entry->inode = inode;
    DL_APPEND(inode->names, entry);
    if (S_ISDIR(inode->mode))
        entry->parent->directory->subdirectories++;
    changes_note_entry(fs, entry);
}

struct inode *entry_detach(struct entry *entry)
{
    struct inode *inode = entry->inode;

    entry->inode = NULL;
    DL_DELETE(inode->names, entry);
    if (S_ISDIR(inode->mode))
        entry->parent->directory->subdirectories--;
    return inode;
}
