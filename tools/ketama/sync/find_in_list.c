/* A list of servers, as `ketama import` reads one. */
#include "sync/discovery.h"

#include "cli/figures.h"
#include "config/server_line.h"
#include "exchange/input.h"
#include "exchange/list.h"

static cli_canonical canonical_of(const cli_builder_server *server, uint16_t usual_port)
{
    kt_address address;
    kt_address_parse(&address, kt_span_of(server->spelling), NULL, 0, NULL);
    address.port = address.has_port || usual_port == 0 ? address.port : usual_port;
    return cli_canonical_of(&address);
}

/* A spreadsheet's 200.0 is 200. NULL if the list gives none. */
static const char *weight_of(const cli_builder_server *server, char room[CLI_FIGURE_SIZE])
{
    double weight = 0;
    return server->weight != NULL && kt_weight_parse(kt_span_of(server->weight), &weight)
               ? cli_spell_weight(weight, room)
               : NULL;
}

static ketama_status take_servers(const cli_lookup *lookup, const cli_builder *builder)
{
    char room[CLI_FIGURE_SIZE];
    for (uint32_t i = 0; i < builder->count; i++) {
        const cli_builder_server *server = &builder->servers[i];
        cli_canonical address = canonical_of(server, lookup->discovery->port);
        cli_roster_add(lookup->answer, (cli_member){.address = address.text,
                                                    .name = server->name,
                                                    .weight = weight_of(server, room)});
    }
    cli_roster_close(lookup->answer);
    for (uint32_t i = 0; i < builder->count; i++) {
        const cli_builder_server *server = &builder->servers[i];
        cli_canonical address = canonical_of(server, lookup->discovery->port);
        const char *own = weight_of(server, room);
        const char *kept = cli_roster_find(lookup->answer, address.text)->weight;
        if (own != NULL && strcmp(own, kept) != 0)
            return cli_builder_fail(builder, server->line,
                                    "%s is listed twice, with the weights %s and %s; remove one",
                                    address.text, kept, own);
    }
    return KETAMA_OK;
}

ketama_status cli_find_in_list(const cli_lookup *lookup)
{
    const cli_call *call = lookup->discovery->call;
    cli_builder builder = {.call = call, .diag = lookup->diag, .is_quiet = cli_flag(call, "watch")};
    kt_buffer text = {0};
    ketama_status status = cli_read_input(&builder, lookup->discovery->list, &text);
    if (status == KETAMA_OK && cli_hashes_ip(lookup->pool))
        status = cli_builder_set(&builder, KT_DIALECT, kt_span_of("spymemcached"), 0);
    /* Given the port, the reader would take a title for a host. */
    if (status == KETAMA_OK &&
        (status = cli_read_list(&builder, kt_buffer_span(&text), 1, kt_span_of(""))) != KETAMA_OK)
        cli_withhold_password(&builder, kt_buffer_span(&text));
    if (status == KETAMA_OK)
        status = take_servers(lookup, &builder);
    kt_buffer_clear(&text);
    cli_builder_clear(&builder);
    return status;
}
