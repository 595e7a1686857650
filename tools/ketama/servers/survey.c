#include "servers/survey.h"

#include "cli/figures.h"
#include "cli/output.h"
#include "config/name_table.h"
#include "poolfile/routes.h"
#include "poolfile/sample.h"
#include "servers/fan_out.h"

#include <inttypes.h>
#include <stdlib.h>

#define PROXY_NOTE                                                                         \
    "it answers a get but hangs up on stats, so it is probably a proxy such as twemproxy " \
    "(nutcracker)"

/* Replaces the answer of a server that hung up on stats, unless it hangs up on a get as well. */
static const char *examine_proxy(const kt_topology *topology, const kt_target *target,
                                 cli_answer *answer)
{
    cli_answer got = cli_ask_classic(target, kt_span_of(KT_PROBE_KEY), true);
    ketama_status status = got.reply.status;
    kt_reply_clear(&got.reply);
    if (kt_status_answered(status)) {
        *answer = got;
        return cli_clients_use_meta(topology, target) ? PROXY_NOTE
                   ". This file's clients use the meta transport, which does not work through "
                   "twemproxy"
                                                      : PROXY_NOTE;
    }
    if (status != KETAMA_UNAVAILABLE)
        snprintf(answer->failure, sizeof answer->failure,
                 "it hung up on stats, as twemproxy does, and a get failed: %.100s", got.failure);
    return NULL;
}

/* Asks twice, so that the latency has no connect or handshake in it. A get would be lighter, but
 * would count against the hit rate. */
static void examine(void *context, const kt_target *target, uint32_t server)
{
    const cli_survey *survey = context;
    const kt_command stats = {.verb = KT_STATS, .key = kt_span_of("")};
    cli_answer answer = cli_ask(target, stats);
    if (answer.reply.status == KETAMA_OK) {
        kt_reply_clear(&answer.reply);
        answer = cli_ask(target, stats);
    }

    cli_vitals *vitals = &survey->vitals[server];
    if (cli_may_be_proxy(target, &answer))
        vitals->note = examine_proxy(survey->topology, target, &answer);
    vitals->up = answer.failure[0] == '\0';
    vitals->latency = answer.took;
    memcpy(vitals->failure, answer.failure, sizeof vitals->failure);
    vitals->figures = kt_server_figures_of(&answer.reply);
    kt_reply_clear(&answer.reply);
}

static int64_t items_of(const cli_standing *standing)
{
    return standing->vitals != NULL ? standing->vitals->figures.values[KT_FIGURE_ITEMS]
                                    : KT_UNKNOWN;
}

static void share_out_items(cli_standing *standings, uint32_t count)
{
    double items_seen = 0;
    double share_seen = 0;
    for (uint32_t i = 0; i < count; i++) {
        int64_t items = items_of(&standings[i]);
        items_seen += items != KT_UNKNOWN ? (double)items : 0;
        share_seen += items != KT_UNKNOWN ? standings[i].expected_share : 0;
    }
    for (uint32_t i = 0; i < count; i++) {
        int64_t items = items_of(&standings[i]);
        standings[i].item_share = items != KT_UNKNOWN && items_seen > 0
                                      ? (double)items / items_seen * share_seen
                                      : KT_UNKNOWN;
    }
}

static cli_standing *rank_pool(cli_survey *survey, const kt_pool_config *config,
                               const kt_name_table *by_address)
{
    uint32_t count = ketama_pool_count(config->pool);
    if (count == 0)
        return NULL;
    cli_standing *standings = cli_need(calloc(count, sizeof *standings));
    double *expected = cli_copy_shares(config->pool, &config->settings);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t first = ketama_pool_first_listed(config->pool, i);
        if (first != i) {
            standings[first].expected_share += expected[i];
            continue;
        }
        cli_vitals *vitals =
            &survey->vitals[kt_name_table_find(by_address, ketama_pool_address(config->pool, i))];
        if (vitals->first_config == NULL)
            vitals->first_config = config;
        vitals->shared |= !cli_is_same_file(vitals->first_config, config);
        standings[i] = (cli_standing){.vitals = vitals, .expected_share = expected[i]};
    }
    free(expected);
    share_out_items(standings, count);
    return standings;
}

cli_survey cli_survey_take(const kt_topology *topology)
{
    cli_survey survey = {.topology = topology};
    survey.vitals = cli_need(calloc(topology->server_count, sizeof *survey.vitals));
    survey.standings = cli_need(calloc(topology->route_table.count, sizeof *survey.standings));
    cli_fan_out(topology, examine, &survey);

    kt_name_table by_address;
    if (!kt_name_table_init(&by_address, topology->server_count, true))
        cli_need(NULL);
    for (uint32_t i = 0; i < topology->server_count; i++) {
        kt_name_table_add(&by_address, topology->servers[i]->server->address, i);
        survey.down += !survey.vitals[i].up;
    }
    for (size_t i = 0; i < topology->route_table.count; i++)
        survey.standings[i] = rank_pool(&survey, topology->route_table.pools[i], &by_address);
    kt_name_table_clear(&by_address);
    return survey;
}

void cli_survey_clear(cli_survey *survey)
{
    for (size_t i = 0; i < survey->topology->route_table.count; i++)
        free(survey->standings[i]);
    free(survey->standings);
    free(survey->vitals);
}

cli_exit cli_judge_down(uint64_t down, uint64_t count)
{
    if (down == 0)
        return CLI_DONE;
    return cli_fail(CLI_SERVER_FAILED, "%" PRIu64 " of %" PRIu64 " server%s %s down", down, count,
                    cli_plural(count), down == 1 ? "is" : "are");
}
