#include "tracer/origin.h"

#include "base/memory.h"
#include "base/process.h"
#include "tracer/arch.h"
#include "tracer/remote.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SAMPLE_BYTES 16384
#define SAMPLES_MAX 1024 /* beyond these, a stack is unwound at once, to save memory */

struct image {
    size_t references;
    pid_t pid;
    bool is_gone;           /* its maps cannot be read again */
    char *maps;             /* or NULL */
    Dwfl *modules;          /* from those; or NULL */
    struct sample *current; /* what is being unwound */
};

struct sample {
    struct image *image;
    pid_t tid;
    struct registers registers;
    uint64_t addresses[STACK_DEPTH_MAX];
    size_t count, size;
    char bytes[SAMPLE_BYTES];
};

static size_t sample_count;

struct image *image_new(pid_t pid)
{
    struct image *image = must(malloc(sizeof(*image)));

    *image = (struct image){.references = 1, .pid = pid};
    return image;
}

void image_drop(struct image *image)
{
    if (--image->references)
        return;
    dwfl_end(image->modules);
    FREE_ALL(image->maps, image);
}

bool image_is_needed(const struct image *image)
{
    return image->references > 1;
}

/* Returns whether they have changed. */
static bool read_maps(struct image *image, pid_t tid)
{
    int fd = process_open(tid, "maps");
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    char *maps = NULL;
    size_t size;
    bool changed = file && getdelim(&maps, &size, '\0', file) > 0 &&
                   (!image->maps || strcmp(maps, image->maps) != 0);

    if (file)
        fclose(file);
    free(changed ? image->maps : maps);
    if (changed) {
        image->maps = maps;
        dwfl_end(image->modules);
        image->modules = NULL;
    }
    return changed;
}

void image_remember(struct image *image, pid_t tid)
{
    read_maps(image, tid);
    image->is_gone = true;
}

/* libdw's own would read a deleted program out of a process that may have gone. */
static int find_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                     char **found, Elf **elf)
{
    struct stat info;
    int fd =
        stat(name, &info) == 0 && S_ISREG(info.st_mode) ? open(name, O_RDONLY | O_CLOEXEC) : -1;

    (void)module, (void)data, (void)base, (void)elf;
    *found = fd < 0 ? NULL : must(strdup(name));
    return fd;
}

static pid_t next_thread(Dwfl *modules, void *image, void **thread)
{
    bool first = !*thread;

    (void)modules;
    *thread = image;
    return first ? ((struct image *)image)->pid : 0;
}

static bool read_word(Dwfl *modules, Dwarf_Addr address, Dwarf_Word *word, void *image)
{
    const struct sample *sample = ((struct image *)image)->current;
    uint64_t offset = address - sample->registers.sp;

    (void)modules;
    if (offset > sample->size || offset + sizeof(*word) > sample->size)
        return false;
    memcpy(word, sample->bytes + offset, sizeof(*word));
    return true;
}

static bool set_registers(Dwfl_Thread *thread, void *image)
{
    const struct registers *registers = &((struct image *)image)->current->registers;

    dwfl_thread_state_register_pc(thread, registers->pc);
    return dwfl_thread_state_registers(thread, 0, registers->count, registers->values);
}

/* The kernel writes a newline in a path as \012, and nothing else in a special way. */
static char *unescape(char *path)
{
    for (char *at = path; at && (at = strstr(at, "\\012")); *at++ = '\n')
        memmove(at + 1, at + 4, strlen(at + 4) + 1);
    return path;
}

/* Only files that have code mapped: libdw would open the program's data files too. */
static void report_modules(struct image *image)
{
    char *maps = must(strdup(image->maps));
    const char *name = "";
    uint64_t first = 0, last = 0;
    bool has_code = false;

    for (char *rest = maps, *line; (line = strsep(&rest, "\n"));) {
        const char *path = unescape(strchr(line, '/')) ?: "";
        char *end;
        uint64_t start = strtoull(line, &end, 16);

        if (*line && !*path)
            continue;
        if (strcmp(path, name) != 0) {
            if (has_code)
                dwfl_report_module(image->modules, name, first, last);
            name = path, first = start, has_code = false;
        }
        if (*line) {
            last = strtoull(end + 1, &end, 16);
            has_code |= end[3] == 'x';
        }
    }
    free(maps);
}

static void load_modules(struct image *image)
{
    static const Dwfl_Callbacks finders = {.find_elf = find_file,
                                           .find_debuginfo = stack_find_debug_file};
    static const Dwfl_Thread_Callbacks readers = {.next_thread = next_thread,
                                                  .memory_read = read_word,
                                                  .set_initial_registers = set_registers};

    image->modules = must(dwfl_begin(&finders));
    report_modules(image);
    dwfl_report_end(image->modules, NULL, NULL);
    dwfl_attach_state(image->modules, NULL, image->pid, &readers, image);
}

/* Every address is the one after a call, or after the system call. */
static int note_frame(Dwfl_Frame *frame, void *context)
{
    struct sample *sample = context;
    Dwarf_Addr address;

    if (!dwfl_frame_pc(frame, &address, NULL) || address == 0)
        return DWARF_CB_ABORT;
    sample->addresses[sample->count++] = address - 1;
    return sample->count < STACK_DEPTH_MAX ? DWARF_CB_OK : DWARF_CB_ABORT;
}

/* Returns false if it met code that the maps do not have, where it stops. */
static bool unwind(struct sample *sample)
{
    struct image *image = sample->image;

    sample->count = 0;
    if (!image->maps)
        return false;
    if (!image->modules)
        load_modules(image);
    image->current = sample;
    dwfl_getthread_frames(image->modules, image->pid, note_frame, sample);
    for (size_t i = 0; i < sample->count; i++) {
        if (!dwfl_addrmodule(image->modules, sample->addresses[i])) {
            sample->count = i;
            return false;
        }
    }
    return sample->count > 0;
}

static void drop_sample(struct origin *origin)
{
    image_drop(origin->sample->image);
    free(origin->sample);
    origin->sample = NULL;
    sample_count--;
}

const struct stack *origin_stack(struct origin *origin)
{
    static const struct stack none;
    struct sample *sample = origin ? origin->sample : NULL;

    if (sample) {
        struct image *image = sample->image;

        if (!unwind(sample) && !image->is_gone &&
            (read_maps(image, image->pid) || read_maps(image, sample->tid)))
            unwind(sample);
        origin->stack = stack_from_addresses(image->modules, sample->addresses, sample->count);
        drop_sample(origin);
    }
    return origin && origin->stack ? origin->stack : &none;
}

struct origin *origin_take(struct image *image, const struct process *process, const char *call)
{
    struct origin *origin = must(malloc(sizeof(*origin)));
    struct sample *sample = must(malloc(sizeof(*sample)));

    *origin = (struct origin){*process, call, .references = 1, .sample = sample};
    sample->image = image;
    sample->tid = process->tid;
    image->references++;
    image->is_gone = false; /* an exec has failed */
    sample_count++;
    if (!arch_read_registers(process->tid, &sample->registers)) {
        drop_sample(origin);
        return origin;
    }
    sample->size = remote_read(process->tid, sample->registers.sp, sample->bytes, SAMPLE_BYTES);
    if (sample_count > SAMPLES_MAX)
        origin_stack(origin);
    return origin;
}

struct origin *origin_hold(struct origin *origin)
{
    if (origin)
        origin->references++;
    return origin;
}

void origin_drop(struct origin *origin)
{
    if (!origin || --origin->references)
        return;
    if (origin->sample)
        drop_sample(origin);
    free(origin);
}

const char *origin_function(const struct origin *origin)
{
    return strcmp(origin->call, "openat") == 0  ? "open"
           : strcmp(origin->call, "pipe2") == 0 ? "pipe"
                                                : origin->call;
}
