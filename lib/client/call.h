/* One call of the API, for one key or many: one snapshot, one deadline and one arena. */
#ifndef KT_CLIENT_CALL_H
#define KT_CLIENT_CALL_H

#include "client/client.h"
#include "client/dispatch.h"
#include "connection/topology.h"

typedef struct kt_call {
    ketama_client *client;
    kt_cell_ref ref;
    kt_topology *topology;
    kt_time started;
    kt_time timeout; /* the longest of the pools that the call uses */
    bool decisive;   /* its reads are for a cas */
    kt_arena arena;
} kt_call;

void kt_call_begin(kt_call *call, ketama_client *client);

/* Gives each errand a reply, whose texts last until the call ends. The commands have the
 * application's keys, and may be changed. */
void kt_call_run(kt_call *call, kt_routed_request *requests, size_t count);

void kt_call_end(kt_call *call);

/* For the two ways to run a call. */

/* Checks that a realm can take the errand's command, and gives its key there. If not, gives the
 * errand its reply and returns false. */
bool kt_call_admit(kt_call *call, const kt_pool_config *pool_config, kt_routed_request *routed,
                   kt_stored_key *key);

/* Random bits, from a sequence of the thread's own. */
uint32_t kt_call_chance(const kt_call *call);

#endif
