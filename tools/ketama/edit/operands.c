#include "edit/operands.h"

#include "base/secret.h"
#include "cli/output.h"
#include "config/name_table.h"
#include "edit/nearest.h"
#include "poolfile/routes.h"

static bool is_one_word(const char *what, const char *text)
{
    ketama_diag diag;
    if (text[0] == '\0' || strpbrk(text, " \t") != NULL)
        cli_fail(CLI_BAD_INPUT, "bad %s \"%s\": it must be one word", what,
                 kt_shown(kt_span_of(text)));
    else if (kt_text_check_word(kt_span_of(text), false, NULL, 0, &diag) != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "bad %s: %s", what, diag.message);
    else
        return true;
    return false;
}

/* Reports it, if so. */
static bool has_password(const char *text)
{
    kt_span operand = kt_span_of(text);
    kt_address address;
    ketama_diag diag;
    if (!kt_address_has_password(operand) ||
        kt_address_parse(&address, operand, NULL, 0, NULL) == KETAMA_OK)
        return false;
    kt_address_refuse_password(operand, NULL, 0, &diag);
    cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return true;
}

static uint32_t server_at(const ketama_pool *pool, const kt_address *address)
{
    char wanted[KT_ADDRESS_SIZE];
    kt_address_format(address, wanted);
    return cli_server_at(pool, wanted);
}

bool cli_take_address(const ketama_pool *pool, const char *text, kt_address *address,
                      uint32_t *holder)
{
    ketama_diag diag;
    if (has_password(text) || !is_one_word("address", text))
        return false;
    if (kt_address_parse(address, kt_span_of(text), NULL, 0, &diag) != KETAMA_OK) {
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
        return false;
    }
    *holder = server_at(pool, address);
    return true;
}

cli_exit cli_refuse_held_address(const ketama_pool *pool, uint32_t holder, const char *advice)
{
    return cli_fail(CLI_BAD_INPUT, "%s is already on line %u of %s%s",
                    ketama_pool_address(pool, holder), pool->config.servers[holder].line,
                    pool->config.path, advice);
}

const char *cli_take_weight(const char *text)
{
    kt_span number = kt_weight_without_prefix(kt_span_of(text));
    double weight = 0;
    if (kt_weight_parse(number, &weight))
        return number.start;
    if (!has_password(text))
        cli_fail(CLI_BAD_INPUT, "bad weight \"%s\": %s", text, KT_WEIGHT_ADVICE);
    return NULL;
}

bool cli_check_attribute(const char *option, const char *text)
{
    return text == NULL || is_one_word(option, text);
}

static kt_span without_name_prefix(const char *text)
{
    kt_span operand = kt_span_of(text);
    return kt_span_skip(operand, kt_span_starts_any_case(operand, "name=") ? strlen("name=") : 0);
}

static void report_absence(const ketama_pool *pool, const char *text, uint32_t namesake)
{
    const char *path = pool->config.path;
    if (namesake != KT_NO_SERVER) {
        cli_fail(CLI_BAD_INPUT,
                 "%s has no server at the address %s. The server at %s has that as its name; give "
                 "that address if you mean that server",
                 path, text, ketama_pool_address(pool, namesake));
    } else if (!has_password(text)) {
        kt_buffer advice = {0};
        cli_suggest_server(&advice, pool, without_name_prefix(text));
        cli_fail(CLI_BAD_INPUT, "%s has no server %s%s", path, text, kt_buffer_span(&advice).start);
        kt_buffer_clear(&advice);
    }
}

static uint32_t server_named(const ketama_pool *pool, const char *name)
{
    uint32_t server = KT_NO_SERVER;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        if (strcmp(ketama_pool_name(pool, i), name) == 0)
            server = i;
    }
    return server;
}

bool cli_find_server(const ketama_pool *pool, const char *text, cli_pick *pick)
{
    kt_address address;
    bool is_address = kt_address_parse(&address, kt_span_of(text), NULL, 0, NULL) == KETAMA_OK;
    *pick = (cli_pick){is_address ? server_at(pool, &address) : KT_NO_SERVER, true};
    if (pick->server != KT_NO_SERVER)
        return true;
    *pick = (cli_pick){server_named(pool, text), false};
    if (pick->server == KT_NO_SERVER)
        pick->server = server_named(pool, without_name_prefix(text).start);
    /* A name that reads as an address is that of a machine since replaced, and whoever gives it
     * may well mean that machine rather than its successor. */
    if (pick->server != KT_NO_SERVER && !(is_address && strpbrk(text, ".:/") != NULL))
        return true;
    report_absence(pool, text, pick->server);
    return false;
}
