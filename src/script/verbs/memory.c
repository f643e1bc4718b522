/*
 * Verbs that leave something in the process's memory: mappings, streams and asynchronous writes.
 * A script's name for one holds its place in a table, and no place is used twice, so a name that
 * has gone stale gives EINVAL rather than undefined behaviour.
 */
#include "script/verbs/calls.h"

#include <aio.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define GROUP verb_group_memory
struct verb_group GROUP = {.title = "Mappings, streams and asynchronous writes"};

struct object {
    char *address;
    size_t length;
    FILE *stream;
    struct aiocb *write;
};

/* Place 0 stays empty, for the name of a call that failed. Each step makes one object at most. */
static struct object objects[STEPS_MAX + 1];
static struct aiocb control_blocks[STEPS_MAX + 1];
static int object_count = 1;

static int64_t keep(struct object object, const void *pointer, struct reply *reply)
{
    snprintf(reply->text, sizeof(reply->text), "%p", pointer);
    objects[object_count] = object;
    return object_count++;
}

/* Leaves errno at EINVAL, for a caller that finds the place empty. */
static struct object *find(int place)
{
    errno = EINVAL;
    return &objects[place > 0 && place < object_count ? place : 0];
}

VERB(mmap, "FD SIZE [ro|private]",
     "mmap(0, %2, %3{PROT_READ|PROT_WRITE/PROT_READ/PROT_READ|PROT_WRITE}, "
     "%3{MAP_SHARED/MAP_SHARED/MAP_PRIVATE}, %1, 0)",
     "map the start of a file", .result = RESULT_VARIES, .gives = NAME_MAP, .unsupported = ENODEV)
{
    enum {
        SHARED,
        READ_ONLY,
        PRIVATE
    } how = INT(2);
    char *address = mmap(NULL, INT(1), how == READ_ONLY ? PROT_READ : PROT_READ | PROT_WRITE,
                         how == PRIVATE ? MAP_PRIVATE : MAP_SHARED, INT(0), 0);

    if (address == MAP_FAILED)
        return -1;
    return keep((struct object){.address = address, .length = INT(1)}, address, reply);
}

/* The bytes that the arguments "MAP LENGTH-or-TEXT OFFSET" cover, or NULL. */
static char *mapped_bytes(const struct argument *arguments)
{
    const struct object *map = find(INT(0));

    errno = map->address ? EFAULT : EINVAL;
    return map->address && (size_t)INT(2) + INT(1) <= map->length ? map->address + INT(2) : NULL;
}

VERB(peek, "MAP LENGTH [OFFSET]", "memcpy(buf, %1 + %3{0}, %2)", "the text in a mapping",
     .result = RESULT_TEXT, .read_only = true)
{
    const char *bytes = mapped_bytes(arguments);

    if (!bytes)
        return -1;
    memcpy(reply->text, bytes, INT(1));
    return INT(1);
}

VERB(poke, "MAP TEXT [OFFSET]", "memcpy(%1 + %3{0}, %2, ...)", "store text in a mapping")
{
    char *bytes = mapped_bytes(arguments);

    if (!bytes)
        return -1;
    memcpy(bytes, TEXT(1), INT(1));
    return 0;
}

VERB(msync, "MAP", "msync(%1, length, MS_SYNC)", "write a mapping back")
{
    const struct object *map = find(INT(0));

    return map->address ? msync(map->address, map->length, MS_SYNC) : -1;
}

VERB(munmap, "MAP", "munmap(%1, length)", "remove a mapping", .may_release = true)
{
    struct object *map = find(INT(0));
    char *address = map->address;

    map->address = NULL;
    return address ? munmap(address, map->length) : -1;
}

/* The name lies outside the scratch directory, so it is gone before the script can leave it. */
VERB(shm, "", "shm_open(name, O_RDWR|O_CREAT|O_EXCL, 0600); shm_unlink(name)",
     "a shared memory object, already unlinked", .gives = NAME_FD)
{
    struct label name = text_label("/lastclose.%d", getpid());
    int fd = shm_open(name.text, O_RDWR | O_CREAT | O_EXCL, 0600);
    return fd < 0 || shm_unlink(name.text) == 0 ? fd : call_finish(fd, -1);
}

static const char *const stream_modes[] = {"r", "w", "a"};

static int64_t keep_stream(FILE *stream, struct reply *reply)
{
    return stream ? keep((struct object){.stream = stream}, stream, reply) : -1;
}

VERB(fopen, "PATH r|w|a", "fopen(%1, \"%2{r/w/a}\")", "open a buffered stream",
     .result = RESULT_VARIES, .gives = NAME_STREAM)
{
    return keep_stream(fopen(TEXT(0), stream_modes[INT(1)]), reply);
}

VERB(fdopen, "FD r|w|a", "fdopen(%1, \"%2{r/w/a}\")", "put a stream on a descriptor",
     .result = RESULT_VARIES, .gives = NAME_STREAM)
{
    return keep_stream(fdopen(INT(0), stream_modes[INT(1)]), reply);
}

VERB(fileno, "STREAM", "fileno(%1)", "the descriptor under a stream", .gives = NAME_FD)
{
    FILE *stream = find(INT(0))->stream;

    return stream ? fileno(stream) : -1;
}

VERB(fputs, "STREAM TEXT", "fputs(%2, %1)", "add text to a stream's buffer",
     .result = RESULT_VARIES)
{
    FILE *stream = find(INT(0))->stream;

    return stream ? fputs(TEXT(1), stream) : -1;
}

VERB(fflush, "STREAM", "fflush(%1)", "write its buffer")
{
    FILE *stream = find(INT(0))->stream;

    return stream ? fflush(stream) : -1;
}

VERB(fclose, "STREAM", "fclose(%1)", "write its buffer, and close it", .may_release = true)
{
    FILE *stream = find(INT(0))->stream;

    find(INT(0))->stream = NULL;
    return stream ? fclose(stream) : -1;
}

/* The control block and its buffer last as long as the process. */
VERB(aio_write, "FD DATA", "aio_write({%1, %2})", "start a write at offset 0",
     .result = RESULT_VARIES, .gives = NAME_AIO)
{
    struct aiocb *block = &control_blocks[object_count];
    char *data = call_data(&arguments[1]);

    *block = (struct aiocb){.aio_fildes = INT(0),
                            .aio_buf = data,
                            .aio_nbytes = INT(1),
                            .aio_sigevent.sigev_notify = SIGEV_NONE};
    if (aio_write(block) != 0) {
        free(data);
        return -1;
    }

    int64_t place = keep((struct object){.write = block}, block, reply);
    snprintf(reply->text, sizeof(reply->text), "0");
    return place;
}

VERB(aio_return, "AIO", "aio_suspend(&%1, 1, NULL), aio_return(%1)",
     "wait for it, and give its result")
{
    struct object *object = find(INT(0));
    struct aiocb *block = object->write;

    if (!block || aio_suspend((const struct aiocb *[]){block}, 1, NULL) != 0)
        return -1;
    object->write = NULL;
    errno = aio_error(block);
    return aio_return(block);
}
