/* Putting questions to every server of a topology at once. Each is asked on a thread of its own, so
 * that one that hangs takes no time from the others, even where the transport blocks. */
#ifndef CLI_SERVERS_FAN_OUT_H
#define CLI_SERVERS_FAN_OUT_H

#include "connection/topology.h"

/* On the meta transport, unless SASL rules it out. Reports a failure and returns NULL; `path` may
 * be NULL, as cli_config_path() gives it. */
kt_topology *cli_load_meta_topology(const char *path);

/* `server` is the target's index in the topology's servers. */
typedef void cli_server_job(void *context, const kt_target *target, uint32_t server);

/* Returns when the job has ended for every server. */
void cli_fan_out(const kt_topology *topology, cli_server_job *ask, void *context);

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

/* True if clients use the meta transport for the target, as a fan-out does regardless. */
bool cli_clients_use_meta(const kt_topology *topology, const kt_target *target);

#endif
