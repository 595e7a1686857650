/* Which keys to repair.
 *
 * A key is repaired when a replica misses it and another has it. But reads seldom go beyond a key's
 * first replica. So each key that a server is found to lack earns it credit, and while it has
 * credit, keys that hit elsewhere are looked for there too. A client with a zone may never
 * read from a server at all, so it also looks now and then without credit. */
#ifndef KT_CLIENT_REPAIR_CHOICE_H
#define KT_CLIENT_REPAIR_CHOICE_H

#include "engine/operation.h"

enum { KT_CHECKED_KEYS = 2048 };

/* Starts zeroed. Threads share it. */
typedef struct kt_repair_choice {
    atomic_uint checked[KT_CHECKED_KEYS]; /* hashes of keys, each with the second that it was in */
    _Atomic kt_time next_spot_check;
} kt_repair_choice;

/* The server has been found to lack a key. */
void kt_add_repair_credit(kt_node *node);

/* For a read that has hit in a pool with read-repair. It earns and spends credit. */
bool kt_chooses_repair(kt_repair_choice *choice, const kt_operation *read);

#endif
