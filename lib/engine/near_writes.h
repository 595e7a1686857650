/* The writes of this process, by any thread and any client, as every near cache must know of them.
 *
 * A key has a stamp, which changes when a write of it begins and when one ends, and likewise for a
 * flush. A value is good while its key has the stamp that it had before the value was asked for. So
 * a write takes no lock, and need not find the copies. Keys share stamps, which costs a few misses.
 *
 * A key is given here as the hash of its name on the server. */
#ifndef KT_ENGINE_NEAR_WRITES_H
#define KT_ENGINE_NEAR_WRITES_H

#include "base/clock.h"

#include <stdatomic.h>

extern atomic_bool kt_near_watching;

/* True for good once any client of the process has had a near cache. */
static inline bool kt_near_is_used(void)
{
    return __builtin_expect(atomic_load(&kt_near_watching), false);
}

void kt_near_watch_writes(void);

uint64_t kt_near_stamp(uint64_t key);

/* False if a write was under way. No value may be kept under such a stamp. */
static inline bool kt_near_stamp_is_quiet(uint64_t stamp)
{
    return (uint32_t)stamp == 0;
}

void kt_near_begin_write(uint64_t key);
void kt_near_end_write(uint64_t key);

void kt_near_begin_flush(void);
void kt_near_end_flush(kt_time began, kt_time delay);

/* Each is as a write that begins and ends at once. */
void kt_near_forget(uint64_t key);
void kt_near_forget_all(void);

/* When a delayed flush may remove a value that was asked for at `asked`, or KT_NEVER. */
kt_time kt_near_next_flush(kt_time asked);

#endif
