#include "edit/leavers.h"

#include "poolfile/review.h"
#include "poolfile/routes.h"

#define STILL_LISTED "still-listed"

static bool is_given_up(const kt_route_table *routes, const kt_pool_config *config)
{
    return config->is_other_side && routes->pools[0]->handoff != NULL;
}

/* Several routes may lead to one file. */
static bool is_known(const cli_review *review, const char *path, unsigned line)
{
    for (size_t i = 0; i < review->count; i++) {
        const cli_finding *finding = &review->findings[i];
        if (strcmp(finding->code, STILL_LISTED) == 0 && finding->line == line &&
            strcmp(finding->path, path) == 0)
            return true;
    }
    return false;
}

static void review_leaver(cli_review *review, const char *address, const kt_route_table *routes)
{
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *config = routes->pools[i];
        uint32_t server = cli_server_at(config->pool, address);
        if (server == KT_NO_SERVER || is_given_up(routes, config))
            continue;
        unsigned line = config->pool->config.servers[server].line;
        if (is_known(review, cli_pool_path(config), line))
            continue;
        kt_buffer message = {0};
        kt_buffer_printf(&message,
                         "this file still lists %s; keep that server running until you remove it "
                         "from this file too",
                         address);
        cli_review_add(review, (cli_finding){.code = STILL_LISTED,
                                             .path = cli_pool_path(config),
                                             .line = line,
                                             .message = cli_need(message.data)});
    }
}

void cli_review_leavers(cli_review *review, const ketama_pool *before, const ketama_pool *after,
                        const kt_route_table *routes)
{
    if (routes->count == 1)
        return;
    for (uint32_t i = 0; i < before->config.server_count; i++) {
        const char *address = before->config.servers[i].address;
        if (cli_server_at(after, address) == KT_NO_SERVER)
            review_leaver(review, address, routes);
    }
}

/* The pool for the same keys as `gone`, a file of the other side: in the same cell, if there is
 * one. */
static const kt_pool_config *successor_of(const kt_route_table *routes, const kt_pool_config *gone)
{
    kt_span prefix = kt_pool_prefix(gone);
    const kt_pool_config *cell = cli_cell_around(gone);
    for (size_t i = 0; cell != NULL && i < routes->count; i++) {
        const kt_pool_config *own = routes->pools[i];
        if (!own->is_other_side && own->cell != NULL && own->cell_path == cell->cell_path &&
            kt_span_equal(own->prefix, cell->prefix))
            return kt_route_prefix(own, prefix).own;
    }
    return kt_route_prefix(routes->pools[0], prefix).own;
}

/* Each file of the other side gives way to the one for the same keys. A server that goes into a
 * cell of that one has not left. */
void cli_warn_of_leavers(const kt_route_table *routes)
{
    cli_review review = {0};
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *gone = routes->pools[i];
        const kt_pool_config *successor =
            is_given_up(routes, gone) ? successor_of(routes, gone) : NULL;
        if (successor != NULL && !kt_has_cells(successor))
            cli_review_leavers(&review, gone->pool, successor->pool, routes);
    }
    cli_warn_of_findings(&review);
    cli_review_clear(&review);
}
