/* A traced process's descriptor table, with where each descriptor came from. */
#pragma once

#include "tracer/files.h"

struct descriptor {
    int fd;
    struct traced_description *description; /* NULL once it has been closed */
    bool cloexec;
    bool inherited;        /* it came by fork */
    bool handed_over;      /* since then, or since the last exec, it was set up to cross exec */
    bool deliberate;       /* it was handed over at some earlier exec */
    bool crossed_exec;     /* in this process, or in one that it is inherited from */
    bool used;             /* this process has read or written through it, where that is traced */
    struct origin *made;   /* NULL if it came from outside */
    struct origin *closed; /* the latest close of this number, even if it is now in use again */
};

struct descriptor_table {
    struct descriptor *slots; /* by number; a closed one stays, to say where it was closed */
    size_t count, references;
};

struct descriptor_table *table_new(void);

/* As fork does. */
struct descriptor_table *table_copy(const struct descriptor_table *table);
void table_drop(struct traced_files *files, struct descriptor_table *table);

/* The first gives a closed one too. Both give NULL for none, and last until the table next grows.
 */
struct descriptor *table_slot(const struct descriptor_table *table, int fd);
struct descriptor *table_find(const struct descriptor_table *table, int fd);

/* Takes over a reference to the description, and holds the origin. */
struct descriptor *table_install(struct traced_files *files, struct descriptor_table *table, int fd,
                                 struct traced_description *description, struct origin *made);

/* Gives what was in the slot, for descriptor_drop(). The origin is that of the close, or NULL. */
struct descriptor table_take(struct descriptor *slot, struct origin *closed);
void descriptor_drop(struct traced_files *files, struct descriptor *taken);

/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is declared here */
#define FOR_EACH_DESCRIPTOR(each, table)                                                           \
    for (struct descriptor *each = (table)->slots; each && each < (table)->slots + (table)->count; \
         each++)                                                                                   \
        if (each->description)
/* NOLINTEND(bugprone-macro-parentheses) */
