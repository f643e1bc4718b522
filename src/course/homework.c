/*
 * A small model of the tables chooses the calls and words the explanations. Its answers become the
 * lesson's expectations, so the real calls check them in every run. Teachers hand out seeds: a
 * change to the choices here would change everybody's homework.
 */
#include "course/homework.h"

#include "base/memory.h"
#include "base/text.h"

#include <inttypes.h>
#include <string.h>

#define PROCESSES 3
#define FIRST_FD 3
#define FD_LIMIT 8
#define NAMES 2
#define QUESTIONS 8
#define DESCRIPTIONS_MAX 64
#define CLOSED 0

static const char *const names[NAMES] = {"letters", "digits"};
static const char *const contents[NAMES] = {"abcdefghijklmnopqrstuvwxyz",
                                            "012345678901234567890123456789"};

enum question {
    QUESTION_READ,
    QUESTION_NUMBER,
    QUESTION_LINKS
};

struct model {
    FILE *out;
    uint64_t random;
    int process_count;
    int tables[PROCESSES][FD_LIMIT]; /* each a description, or CLOSED */
    bool was_open[PROCESSES][FD_LIMIT];
    struct {
        int file, offset;
        int last_process, last_fd; /* that read through it */
    } descriptions[DESCRIPTIONS_MAX];
    int description_count;
    bool unlinked[NAMES];
    int asked;
    enum question last_question;
};

/* SplitMix64: the C library's generators differ between systems. */
static int pick(struct model *model, int count)
{
    uint64_t bits = model->random += 0x9e3779b97f4a7c15;

    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return (int)((bits ^ (bits >> 31)) % (uint64_t)count);
}

static int lowest_free(const struct model *model, int process)
{
    int fd = FIRST_FD;

    while (fd < FD_LIMIT && model->tables[process][fd] != CLOSED)
        fd++;
    return fd;
}

/* One that is open, or has been and is not; or -1. */
static int pick_descriptor(struct model *model, int process, bool open)
{
    int found[FD_LIMIT];
    int count = 0;

    for (int fd = FIRST_FD; fd < FD_LIMIT; fd++)
        if (model->was_open[process][fd] && open == (model->tables[process][fd] != CLOSED))
            found[count++] = fd;
    return count ? found[pick(model, count)] : -1;
}

static void ask(struct model *model, const char *result)
{
    fprintf(model->out, " => ? %s\nwhy ", result);
    model->asked++;
}

static void give_descriptor(struct model *model, int process, int description, bool asks)
{
    int fd = lowest_free(model, process);

    if (asks) {
        ask(model, text_label("%d", fd).text);
        fprintf(model->out, "A new descriptor takes the lowest number that is free in %c's table.",
                'A' + process);
    }
    fputc('\n', model->out);
    model->tables[process][fd] = description;
    model->was_open[process][fd] = true;
}

static void add_open(struct model *model, int process, bool asks)
{
    int file = pick(model, NAMES);

    if (lowest_free(model, process) == FD_LIMIT || (model->unlinked[file] && !asks) ||
        model->description_count + 1 == DESCRIPTIONS_MAX)
        return;
    fprintf(model->out, "%c: open %s ro", 'A' + process, names[file]);
    if (model->unlinked[file]) {
        ask(model, "ENOENT");
        fprintf(model->out, "The name is gone, whoever may still have the file open.\n");
        return;
    }
    model->descriptions[++model->description_count].file = file;
    give_descriptor(model, process, model->description_count, asks);
}

static void add_dup(struct model *model, int process, bool asks)
{
    int fd = pick_descriptor(model, process, true);

    if (fd < 0 || lowest_free(model, process) == FD_LIMIT)
        return;
    fprintf(model->out, "%c: dup %d", 'A' + process, fd);
    give_descriptor(model, process, model->tables[process][fd], asks);
}

static void add_fork(struct model *model, int process)
{
    int child = model->process_count;

    if (child == PROCESSES)
        return;
    fprintf(model->out, "%c: fork %c\n", 'A' + process, 'A' + child);
    memcpy(model->tables[child], model->tables[process], sizeof(*model->tables));
    memcpy(model->was_open[child], model->was_open[process], sizeof(*model->was_open));
    model->process_count++;
}

static void add_close(struct model *model, int process)
{
    int fd = pick_descriptor(model, process, true);

    if (fd < 0)
        return;
    fprintf(model->out, "%c: close %d\n", 'A' + process, fd);
    model->tables[process][fd] = CLOSED;
}

static void add_unlink(struct model *model, int process, int file)
{
    if (!model->unlinked[file])
        fprintf(model->out, "%c: unlink %s\n", 'A' + process, names[file]);
    model->unlinked[file] = true;
}

static void add_read(struct model *model, int process, bool asks)
{
    int fd = pick_descriptor(model, process, !asks || pick(model, 5) > 0);
    int length = 2 + pick(model, 2);

    if (fd < 0)
        return;
    if (model->tables[process][fd] == CLOSED) {
        fprintf(model->out, "%c: read %d %d", 'A' + process, fd, length);
        ask(model, "EBADF");
        fprintf(model->out, "Descriptor %d is closed in %c's table.\n", fd, 'A' + process);
        return;
    }

    __auto_type description = &model->descriptions[model->tables[process][fd]];
    const char *text = contents[description->file] + description->offset;
    if ((int)strlen(text) < length)
        return;
    fprintf(model->out, "%c: read %d %d", 'A' + process, fd, length);
    if (asks) {
        ask(model, text_label("\"%.*s\"", length, text).text);
        if (description->offset == 0)
            fprintf(model->out,
                    "Each open makes a description with its own offset, which starts at 0.");
        else if (description->last_process == process && description->last_fd == fd)
            fprintf(model->out, "The description's offset was %d after the last read through it.",
                    description->offset);
        else
            fprintf(model->out,
                    "It shares a description with %c's descriptor %d, whose read left the offset "
                    "at %d.",
                    'A' + description->last_process, description->last_fd, description->offset);
        if (model->unlinked[description->file])
            fprintf(model->out, "\nwhy The file has no name, but lives while it is open.");
    }
    fputc('\n', model->out);
    description->offset += length;
    description->last_process = process;
    description->last_fd = fd;
}

static void add_link_count(struct model *model, int process)
{
    int fd = pick_descriptor(model, process, true);

    if (fd < 0)
        return;

    int file = model->descriptions[model->tables[process][fd]].file;
    fprintf(model->out, "%c: fstat %d nlink", 'A' + process, fd);
    ask(model, model->unlinked[file] ? "0" : "1");
    fprintf(model->out, "Descriptor %d leads to %s, which %s.\n", fd, names[file],
            model->unlinked[file] ? "has lost its name" : "still has its name");
}

/* The first rounds make sure that every problem has a dup, a fork, a close and an unlink. */
static void add_change(struct model *model, int round)
{
    int process = pick(model, model->process_count);
    int choice = round < 3 ? round : pick(model, 6);

    if (choice == 0)
        add_dup(model, process, false);
    else if (choice == 1)
        add_fork(model, process);
    else if (choice == 2 || choice == 3)
        add_close(model, process);
    else if (choice == 4)
        add_open(model, process, false);
    else
        add_read(model, process, false);
    if (round == 3)
        add_unlink(model, process, model->descriptions[1].file);
}

/* Reads are what takes thought, so only they come twice in a row. */
static void add_question(struct model *model)
{
    enum question question = QUESTION_READ;

    for (int asked = model->asked; asked == model->asked;) {
        int process = pick(model, model->process_count);
        int choice = pick(model, 8);

        question = choice < 3 ? QUESTION_NUMBER : choice == 3 ? QUESTION_LINKS : QUESTION_READ;
        if (question != QUESTION_READ && question == model->last_question)
            continue;
        if (choice < 2)
            add_open(model, process, true);
        else if (choice == 2)
            add_dup(model, process, true);
        else if (choice == 3)
            add_link_count(model, process);
        else
            add_read(model, process, true);
    }
    model->last_question = question;
}

char *homework_write(uint64_t seed)
{
    char *text = NULL;
    size_t size;
    struct model model = {must(open_memstream(&text, &size)), seed, .process_count = 1};

    fprintf(model.out,
            "title Problem %" PRIu64
            "\n> Process A starts with descriptors 0, 1 and 2 open. Keep the tables on paper.\n"
            "> The first two calls each make a file and close it. For a read, give the text.\n",
            seed);
    for (int i = 0; i < NAMES; i++)
        fprintf(model.out, "A: put %s \"%s\"\n", names[i], contents[i]);
    add_open(&model, 0, false);
    add_read(&model, 0, false);
    add_open(&model, 0, false);
    for (int round = 0; round < QUESTIONS; round++) {
        add_change(&model, round);
        if (round >= 3)
            add_change(&model, round);
        add_question(&model);
    }
    fclose(model.out);
    return must(text);
}
