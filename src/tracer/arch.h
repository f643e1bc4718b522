/* All that the tracer needs to know of a processor. Each function is for a stopped thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define REGISTERS_MAX 32

struct registers {
    uint64_t values[REGISTERS_MAX]; /* by their numbers in DWARF */
    unsigned count;
    uint64_t pc, sp;
    int64_t call;          /* the number of the system call that it is in, */
    uint64_t arguments[3]; /* and its first arguments */
};

/* False if the thread has gone, or the processor is neither x86-64 nor AArch64. */
bool arch_read_registers(pid_t tid, struct registers *registers);

/* At the end of a system call: changes what it returns. */
bool arch_set_result(pid_t tid, int64_t result);

bool arch_is_known(void);
