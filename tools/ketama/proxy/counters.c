#include "proxy/counters.h"

const proxy_counter_info proxy_counter_infos[PROXY_COUNTER_COUNT] = {
    [PROXY_CONNECTIONS] = {"total_connections", "connections", "Client connections accepted."},
    [PROXY_REJECTED_CONNECTIONS] = {"rejected_connections", "rejected_connections",
                                    "Client connections refused because --max-clients were open."},
    [PROXY_EVICTED_CONNECTIONS] =
        {"evicted_connections", "evicted_connections",
         "Stalled client connections closed to stay within --max-buffered."},
    [PROXY_REQUESTS] = {"requests", "requests",
                        "Requests from clients. Each key of a get counts as one."},
    [PROXY_GETS] = {"cmd_get", "gets", "Keys that clients asked to read."},
    [PROXY_SETS] = {"cmd_set", "sets",
                    "Storage commands: set, add, replace, append, prepend and cas."},
    [PROXY_FLUSHES] = {"cmd_flush", "flushes", "Requests to flush every server."},
    [PROXY_TOUCHES] = {"cmd_touch", "touches", "Keys in touch, gat and gats commands."},
    [PROXY_GET_HITS] = {"get_hits", "get_hits", "Reads that found their key."},
    [PROXY_GET_MISSES] = {"get_misses", "get_misses", "Reads that did not find their key."},
    [PROXY_DELETE_HITS] = {"delete_hits", "delete_hits", "Deletes that found their key."},
    [PROXY_DELETE_MISSES] = {"delete_misses", "delete_misses",
                             "Deletes that did not find their key."},
    [PROXY_INCR_HITS] = {"incr_hits", "incr_hits", "Increments that found their key."},
    [PROXY_INCR_MISSES] = {"incr_misses", "incr_misses", "Increments that did not find their key."},
    [PROXY_DECR_HITS] = {"decr_hits", "decr_hits", "Decrements that found their key."},
    [PROXY_DECR_MISSES] = {"decr_misses", "decr_misses", "Decrements that did not find their key."},
    [PROXY_CAS_HITS] = {"cas_hits", "cas_hits", "Cas commands that stored their value."},
    [PROXY_CAS_MISSES] = {"cas_misses", "cas_misses", "Cas commands that did not find their key."},
    [PROXY_CAS_CONFLICTS] = {"cas_badval", "cas_conflicts",
                             "Cas commands that failed because the item had changed."},
    [PROXY_TOUCH_HITS] = {"touch_hits", "touch_hits", "Touches that found their key."},
    [PROXY_TOUCH_MISSES] = {"touch_misses", "touch_misses", "Touches that did not find their key."},
    [PROXY_TOO_LARGE] = {"store_too_large", "values_too_large",
                         "Values refused for being over max-value-size or a server's -I."},
    [PROXY_NO_MEMORY] =
        {"store_no_memory", "values_without_room",
         "Requests that failed because the proxy or a server had no memory for the value."},
    [PROXY_CLIENT_ERRORS] = {"client_errors", "client_errors",
                             "Requests that were malformed, unknown, forbidden or past a limit."},
    [PROXY_SERVER_ERRORS] =
        {"server_errors", "server_errors",
         "Requests that failed at a server, whether or not the client was told."},
    [PROXY_HIDDEN_ERRORS] = {"hidden_errors", "hidden_errors",
                             "Failures that the client saw as a miss in a multi-get, or did not "
                             "see because of noreply."},
    [PROXY_BYTES_READ] = {"bytes_read", "read_bytes", "Bytes received from clients."},
    [PROXY_BYTES_WRITTEN] = {"bytes_written", "written_bytes", "Bytes sent to clients."},
};

/* The counter of a command's hits, which that of its misses follows. PROXY_COUNTER_COUNT for none.
 */
static proxy_counter hits_of(const kt_command *command)
{
    switch (command->verb) {
    case KT_GET_AND_TOUCH:
    case KT_TOUCH:
        return PROXY_TOUCH_HITS;
    case KT_DELETE:
        return PROXY_DELETE_HITS;
    case KT_INCR:
        return PROXY_INCR_HITS;
    case KT_DECR:
        return PROXY_DECR_HITS;
    case KT_SET:
        return command->cas != 0 ? PROXY_CAS_HITS : PROXY_COUNTER_COUNT;
    default:
        return kt_verb_reads(command->verb) ? PROXY_GET_HITS : PROXY_COUNTER_COUNT;
    }
}

static proxy_counter counter_of_failure(ketama_status status)
{
    if (status == KETAMA_TOO_LARGE || status == KETAMA_NO_MEMORY)
        return status == KETAMA_TOO_LARGE ? PROXY_TOO_LARGE : PROXY_NO_MEMORY;
    return status == KETAMA_BAD_KEY || status == KETAMA_BAD_ARGUMENT ||
                   status == KETAMA_NOT_A_NUMBER
               ? PROXY_CLIENT_ERRORS
               : PROXY_SERVER_ERRORS;
}

static void count_command(proxy_counters *counters, const kt_command *command, ketama_status status)
{
    proxy_counter hits = hits_of(command);
    if (hits == PROXY_GET_HITS || hits == PROXY_TOUCH_HITS)
        proxy_count(counters, hits == PROXY_GET_HITS ? PROXY_GETS : PROXY_TOUCHES, 1);
    else if (kt_verb_stores(command->verb))
        proxy_count(counters, PROXY_SETS, 1);
    if (hits == PROXY_CAS_HITS && status == KETAMA_EXISTS)
        proxy_count(counters, PROXY_CAS_CONFLICTS, 1);
    else if (hits != PROXY_COUNTER_COUNT && (status == KETAMA_OK || status == KETAMA_NOT_FOUND))
        proxy_count(counters, status == KETAMA_OK ? hits : hits + 1, 1);
}

void proxy_count_request(proxy_counters *counters, const wire_request *request,
                         const kt_reply *reply)
{
    proxy_count(counters, PROXY_REQUESTS, 1);
    if (request->action == WIRE_FORWARD)
        count_command(counters, &request->command, reply->status);
    else if (request->action == WIRE_FLUSH || request->action == WIRE_REJECT)
        proxy_count(counters, request->action == WIRE_FLUSH ? PROXY_FLUSHES : PROXY_CLIENT_ERRORS,
                    1);
    if (kt_status_answered(reply->status))
        return;
    proxy_count(counters, counter_of_failure(reply->status), 1);
    proxy_count(counters, PROXY_HIDDEN_ERRORS, wire_is_hidden(request, reply));
}
