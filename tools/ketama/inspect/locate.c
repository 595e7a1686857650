#include "inspect/commands.h"

#include "key_input.h"
#include "load.h"
#include "output.h"

#include <stdlib.h>
#include <unistd.h>

typedef struct printer printer;
typedef void answer_printer(printer *out, kt_span key, uint32_t server);

struct printer {
    const ketama_pool *pool;
    answer_printer *print;
    bool has_printed;
    kt_span *addresses; /* with their lengths at hand */
    size_t used;
    char block[CLI_KEY_BLOCK];
};

static void pass_block_on(printer *out)
{
    fwrite(out->block, 1, out->used, stdout);
    out->used = 0;
}

static void print_raw(printer *out, kt_span key, uint32_t server)
{
    kt_span address = out->addresses[server];
    if (out->used + key.length + address.length + 2 > sizeof out->block) {
        pass_block_on(out);
        fwrite(key.start, 1, key.length, stdout); /* it may be larger than the block */
        key.length = 0;
    }
    char *end = mempcpy(out->block + out->used, key.start, key.length);
    *end++ = '\t';
    end = mempcpy(end, address.start, address.length);
    *end++ = '\n';
    out->used = (size_t)(end - out->block);
}

static void print_escaped(printer *out, kt_span key, uint32_t server)
{
    cli_put_text(stdout, key);
    putchar('\t');
    cli_put_text(stdout, out->addresses[server]);
    putchar('\n');
}

/* One element of an array that is never held whole. */
static void print_json(printer *out, kt_span key, uint32_t server)
{
    json_t *answer = cli_need(json_pack(
        "{so so so}", "key", cli_json_text(key), "address", cli_json_text(out->addresses[server]),
        "name", cli_json_text(kt_span_of(ketama_pool_name(out->pool, server)))));
    fputs(out->has_printed ? ",\n  " : "[\n  ", stdout);
    json_dumpf(answer, stdout, 0);
    json_decref(answer);
    out->has_printed = true;
}

static bool print_batch(void *context, const cli_key_batch *batch)
{
    printer *out = context;
    uint32_t servers[CLI_KEY_BATCH];
    ketama_pool_locate_many(out->pool, batch->keys, batch->lengths, batch->count, servers);
    for (size_t i = 0; i < batch->count; i++)
        out->print(out, (kt_span){batch->keys[i], batch->lengths[i]}, servers[i]);
    if (batch->is_last_at_hand) {
        pass_block_on(out);
        fflush(stdout);
    }
    return !ferror(stdout);
}

static cli_exit print_answers(printer *out, const cli_call *call)
{
    if (call->operand_count == 0) {
        if (isatty(STDIN_FILENO))
            cli_note("type one key to a line, and Ctrl-D to end");
        return cli_read_keys(STDIN_FILENO, print_batch, out);
    }
    for (size_t i = 0; i < call->operand_count; i++) {
        kt_span key = kt_span_of(call->operands[i]);
        out->print(out, key, ketama_pool_locate(out->pool, key.start, key.length));
    }
    pass_block_on(out);
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    ketama_pool *pool = cli_load_pool(cli_config_path(call));
    if (pool == NULL)
        return CLI_BAD_INPUT;
    const kt_setting *routing = kt_config_find_scope(&pool->config, KT_SCOPE_ROUTING);
    if (routing != NULL)
        cli_warn("these are the owners among the file's own servers; the %s directive is not "
                 "followed",
                 kt_directive_of(routing->id)->name);

    bool json = cli_flag(call, "json");
    printer *out = cli_need(calloc(1, sizeof *out));
    out->pool = pool;
    out->print = json ? print_json : isatty(STDOUT_FILENO) ? print_escaped : print_raw;
    out->addresses = cli_need(calloc(ketama_pool_count(pool), sizeof *out->addresses));
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++)
        out->addresses[i] = kt_span_of(ketama_pool_address(pool, i));

    cli_exit status = print_answers(out, call);
    if (json && status == CLI_DONE)
        puts(out->has_printed ? "\n]" : "[]");
    free(out->addresses);
    free(out);
    ketama_pool_release(pool);
    return status;
}

const cli_command cli_locate_command = {
    .name = "locate",
    .operands = "[KEY...]",
    .most_operands = CLI_ANY_NUMBER,
    .summary = "print the server that owns each key",
    .description = "Prints each key, a tab, and the address of the server that owns it. No server "
                   "is contacted.\n"
                   "Without a KEY, reads one to a line from standard input, and answers as the "
                   "lines arrive. Blank lines are skipped. Keys are printed as they came, except "
                   "on a terminal, where control characters are escaped.",
    .example = "ketama locate user:42 session:9f3a\n"
               "ketama locate -c pool.conf < keys.txt | cut -f2 | sort | uniq -c",
    .options = {CLI_CONFIG_OPTION, CLI_JSON_OPTION},
    .run = run,
};
