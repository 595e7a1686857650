/* Missed writes as etcd carries them, in a leased key hints/HOST/INSTANCE/NUMBER of the pool.
 *
 * Version 1 is the line "hints 1", and then a line for each write:
 *
 *     SERVER NAMESPACE FLAGS OVERDUE LENGTH KEY
 *
 * The key is LENGTH bytes of any kind. The rest are decimal: the server's id (store/hint_log.h),
 * and then the detail, flags and overdue seconds of the miss's record (policy/record.h). */
#ifndef CLI_RELAY_BATCH_H
#define CLI_RELAY_BATCH_H

#include "policy/record.h"

#define RELAY_PREFIX "hints/"

/* A batch takes no more once it has this many bytes. */
enum { RELAY_FULL_BATCH = 64 << 10 };

/* `batch` starts zeroed. */
void relay_batch_add(kt_buffer *batch, uint64_t server, const kt_record *miss);

/* Takes the first line off. False if it is not a batch of this version. */
bool relay_batch_open(kt_span *batch);

/* Takes the next write off, into which its key points. False at the end, or at a line of no sense.
 */
bool relay_batch_next(kt_span *batch, uint64_t *server, kt_record *miss);

#endif
