#include "servers/commands.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/output.h"
#include "client/client.h"
#include "connection/topology.h"

#include <errno.h>
#include <unistd.h>

typedef struct assignment {
    const char *operand; /* NULL for standard input */
    uint64_t ttl;
    uint64_t flags;
} assignment;

/* The max-value-size of the key's pool, or why that pool cannot have the key. */
static ketama_status find_limit(size_t *limit, ketama_client *client, kt_span key,
                                ketama_diag *diag)
{
    kt_rcu_ref ref = kt_reloader_enter(&client->reloader);
    const kt_topology *topology = ref.value;
    const kt_pool_config *config = kt_route_key(&topology->route_table, key).own;
    const char *fault = kt_stored_key_fault(config, key);
    *limit = (size_t)config->settings.max_value_size;
    kt_reloader_leave(&client->reloader, ref);
    return fault != NULL ? kt_fail(diag, KETAMA_BAD_KEY, "%s", fault) : KETAMA_OK;
}

static ketama_status read_input(kt_buffer *value, ketama_client *client, kt_span key,
                                ketama_diag *diag)
{
    size_t limit = 0;
    ketama_status status = find_limit(&limit, client, key, diag);
    if (status != KETAMA_OK)
        return status;
    if (isatty(STDIN_FILENO))
        cli_note("type the value, and press Ctrl-D to finish");
    char block[BUFSIZ];
    while (!feof(stdin) && !value->failed) {
        size_t room = limit - value->length;
        size_t got = fread(block, 1, KT_MIN(sizeof block, room + 1), stdin);
        if (ferror(stdin))
            return kt_fail(diag, KETAMA_IO_ERROR, "cannot read the value: %s",
                           kt_errno_text(errno));
        /* Not left to the client: a reload could raise its limit, and it would store a cut value.
         */
        if (got > room)
            return kt_fail(diag, KETAMA_TOO_LARGE, KT_VALUE_TOO_LARGE);
        kt_buffer_append(value, block, got);
    }
    return value->failed ? kt_fail_memory(diag) : KETAMA_OK;
}

static ketama_status set(ketama_client *client, const char *key, void *context, ketama_diag *diag)
{
    const assignment *given = context;
    kt_buffer input = {0};
    ketama_status status =
        given->operand == NULL ? read_input(&input, client, kt_span_of(key), diag) : KETAMA_OK;
    kt_span value = given->operand == NULL ? kt_buffer_span(&input) : kt_span_of(given->operand);
    if (status == KETAMA_OK)
        status = ketama_client_set(client, key, strlen(key), value.start, value.length,
                                   (uint32_t)given->ttl, (uint32_t)given->flags, diag);
    kt_buffer_clear(&input);
    return status;
}

static cli_exit run(const cli_call *call)
{
    assignment given = {.operand = call->operand_count > 1 ? call->operands[1] : NULL};
    if (!cli_number(call, "ttl", 0, UINT32_MAX, &given.ttl) ||
        !cli_number(call, "flags", 0, UINT32_MAX, &given.flags))
        return CLI_BAD_INPUT;
    return cli_act_on_key(call, set, &given);
}

const cli_command cli_set_command = {
    .name = "set",
    .operands = "KEY [VALUE]",
    .least_operands = 1,
    .most_operands = 2,
    .summary = "store a value",
    .description = "Stores VALUE under KEY. With no VALUE, stores all of standard input, byte for "
                   "byte. Give the key without the namespace.\n"
                   "Warns if a replica missed the write. Exits with 3 if the key's server fails or "
                   "refuses the value.",
    .example = "ketama set --ttl 3600 user:42 Ada\nketama set avatar:42 < avatar.png",
    .options = {CLI_CONFIG_OPTION,
                {"ttl", "SECONDS", "when the value expires (default: 0, never)"},
                {"flags", "N", "memcached's 32-bit client flags for the value (default: 0)"}},
    .run = run,
};
