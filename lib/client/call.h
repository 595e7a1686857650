/* One blocking call, for one key or many: one topology, one arena, and an engine on the caller's
 * thread. The thread cannot be cancelled from its beginning to its end. */
#ifndef KT_CLIENT_CALL_H
#define KT_CLIENT_CALL_H

#include "client/client.h"

typedef struct kt_call {
    ketama_client *client;
    int cancellation;
    kt_rcu_ref ref;
    const kt_topology *topology;
    kt_operations group;
    kt_engine engine;
    kt_arena arena;
} kt_call;

void kt_call_begin(kt_call *call, ketama_client *client);

/* Makes the call keep its operations for one key in order, as a mix of commands needs. False
 * without memory. */
bool kt_call_keep_order(kt_call *call, size_t count);

/* Gives each operation its reply, whose texts last until the call ends. */
void kt_call_run(kt_call *call, kt_operation *operations, size_t count);

void kt_call_end(kt_call *call);

/* In place of a whole call: true if the near cache has the reply. Ask kt_near_is_used() first. */
bool kt_call_near(ketama_client *client, const kt_command *command, const kt_choices *choices,
                  kt_reply *reply);

/* A whole call for one command, unless the near cache has the reply. The caller takes over the
 * reply's value. `diag` explains any other result, and may be NULL. */
kt_reply kt_call_one(ketama_client *client, const kt_command *command, const kt_choices *choices,
                     ketama_diag *diag);

#endif
