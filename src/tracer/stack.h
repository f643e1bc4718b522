/*
 * Stacks in words. Equal ones are the same object, in any process and any run, and last for ever.
 * So a stack's address names a place in the program.
 */
#pragma once

#include <elfutils/libdwfl.h>
#include <jansson.h>
#include <stdbool.h>

#define STACK_DEPTH_MAX 32

struct frame {
    const char *function; /* or NULL; these are raw bytes */
    const char *file;     /* or NULL */
    int line;             /* or 0 */
    const char *module;   /* the last name of the program or library, or "" */
    uint64_t offset;      /* in that */
    bool is_runtime;      /* it is in the C library, or in Go's or Rust's own */
};

struct stack {
    size_t count;
    const struct frame *frames[]; /* the innermost first */
};

/* Each address is inside the instruction that made a call. */
const struct stack *stack_from_addresses(Dwfl *modules, const uint64_t *addresses, size_t count);

/* The innermost frame of the program's own code; or NULL. */
const struct frame *stack_own_frame(const struct stack *stack);

/* Whether it is the loader or the C library at work for itself, on libraries or locales. */
bool stack_is_housekeeping(const struct stack *stack);

/* Sets "function", "file" and "line", each null if unknown. The frame may be NULL. */
void frame_to_json(json_t *object, const struct frame *frame);
json_t *stack_to_json(const struct stack *stack);

/* For a Dwfl's callbacks. It looks only on this machine, and not for the C library's. */
int stack_find_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                          const char *file, const char *link, GElf_Word crc, char **found);
