/* Time for deadlines and measurements. */
#pragma once

#include <stdint.h>

#define NS_PER_MS INT64_C(1000000)
#define NS_PER_S INT64_C(1000000000)

/* CLOCK_MONOTONIC. */
int64_t clock_now_ns(void);

/* CLOCK_REALTIME, as in an event. */
int64_t clock_real_ns(void);

/* The time left until a deadline, as poll() takes it: rounded up, and never negative. */
int clock_ms_until(int64_t deadline_ns);
