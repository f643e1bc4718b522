#include "tracer/arch.h"

#include <elf.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>

#if defined(__x86_64__) || defined(__aarch64__)

/* The kernel gives a 32-bit program a smaller set. */
static bool transfer(int request, pid_t tid, struct user_regs_struct *set)
{
    struct iovec whole = {set, sizeof(*set)};

    return ptrace(request, tid, (long)NT_PRSTATUS, &whole) == 0 && whole.iov_len == sizeof(*set);
}

bool arch_read_registers(pid_t tid, struct registers *registers)
{
    struct user_regs_struct set;

    if (!transfer(PTRACE_GETREGSET, tid, &set))
        return false;
#ifdef __x86_64__
    *registers = (struct registers){.values = {set.rax, set.rdx, set.rcx, set.rbx, set.rsi, set.rdi,
                                               set.rbp, set.rsp, set.r8, set.r9, set.r10, set.r11,
                                               set.r12, set.r13, set.r14, set.r15, set.rip},
                                    .count = 17,
                                    .pc = set.rip,
                                    .sp = set.rsp,
                                    .call = (int64_t)set.orig_rax,
                                    .arguments = {set.rdi, set.rsi, set.rdx}};
#else
    *registers = (struct registers){.values[31] = set.sp,
                                    .count = 32,
                                    .pc = set.pc,
                                    .sp = set.sp,
                                    .call = (int64_t)set.regs[8],
                                    .arguments = {set.regs[0], set.regs[1], set.regs[2]}};
    memcpy(registers->values, set.regs, sizeof(set.regs));
#endif
    return true;
}

bool arch_set_result(pid_t tid, int64_t result)
{
    struct user_regs_struct set;

    if (!transfer(PTRACE_GETREGSET, tid, &set))
        return false;
#ifdef __x86_64__
    set.rax = result;
#else
    set.regs[0] = result;
#endif
    return transfer(PTRACE_SETREGSET, tid, &set);
}

bool arch_is_known(void)
{
    return true;
}

#else

bool arch_read_registers(pid_t tid, struct registers *registers)
{
    (void)tid;
    (void)registers;
    return false;
}

bool arch_set_result(pid_t tid, int64_t result)
{
    (void)tid;
    (void)result;
    return false;
}

bool arch_is_known(void)
{
    return false;
}

#endif
