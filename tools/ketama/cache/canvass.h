/* Putting questions to every server of a fleet at once. Each is asked on a thread of its own, so
 * that one that hangs takes no time from the others, even where the transport blocks. */
#ifndef CLI_CACHE_CANVASS_H
#define CLI_CACHE_CANVASS_H

#include "connection/topology.h"

/* On the meta transport, unless SASL rules it out. Reports a failure and returns NULL; `path` may
 * be NULL, as cli_config_path() gives it. */
kt_topology *cli_canvass_topology(const char *path);

/* `server` is the target's index in the fleet's servers. */
typedef void cli_interview(void *context, const kt_target *target, uint32_t server);

/* Returns when every server's interview is over. */
void cli_canvass(const kt_topology *topology, cli_interview *interview, void *context);

typedef struct cli_answer {
    kt_reply reply;               /* the caller clears it */
    char failure[KT_REASON_SIZE]; /* empty if the server answered */
    kt_time took;
} cli_answer;

/* Sends one command, under the timeout of the target's file. */
cli_answer cli_ask(const kt_target *target, kt_command command);

/* True if the server took a command of the meta transport and hung up, as twemproxy does on all but
 * the classic ones. Never under TLS, which no classic transport here can follow up. */
bool cli_may_be_proxy(const kt_target *target, const cli_answer *answer);

/* A classic get, whatever has failed before. With `timed` it is sent twice, so that the time has no
 * connect in it. */
cli_answer cli_ask_classic(const kt_target *target, kt_span key, bool timed);

/* True if clients use the meta transport for the target, as a canvass does regardless. */
bool cli_clients_use_meta(const kt_topology *topology, const kt_target *target);

#endif
