/* A name's A and AAAA records, or its SRV records. */
#include "sync/discovery.h"

#include "base/diag.h"
#include "cli/output.h"
#include "sync/dns.h"

#include <stdlib.h>

enum { FAMILIES = 2 };

static ketama_status ask(const cli_lookup *lookup, cli_question *questions, size_t count)
{
    const char *resolver = lookup->discovery->resolver;
    return cli_dns_ask(resolver[0] != '\0' ? resolver : NULL, questions, count, lookup->patience,
                       lookup->diag);
}

/* Writes the questions for a host's addresses, and returns how many. */
static size_t put_address_questions(const cli_lookup *lookup, const char *host, cli_question *out)
{
    size_t count = 0;
    if (lookup->discovery->family != CLI_IPV6)
        out[count++] = (cli_question){.name = host, .type = CLI_A};
    if (lookup->discovery->family != CLI_IPV4)
        out[count++] = (cli_question){.name = host, .type = CLI_AAAA};
    return count;
}

static void add_addresses(cli_roster *roster, const cli_question *questions, size_t count,
                          uint16_t port)
{
    cli_canonical address;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < questions[i].count; j++) {
            if (cli_canonical_of_host(&address, kt_span_of(questions[i].records[j].host), port))
                cli_roster_add(roster, (cli_member){.address = address.text});
        }
    }
}

ketama_status cli_find_addresses(const cli_lookup *lookup)
{
    cli_question questions[FAMILIES];
    size_t count = put_address_questions(lookup, lookup->discovery->host, questions);
    ketama_status status = ask(lookup, questions, count);
    add_addresses(lookup->answer, questions, count, lookup->discovery->port);
    cli_questions_clear(questions, count);
    return status;
}

/* One host is one server, however many addresses it has: take the one that the pool lists, or else
 * the lowest, which puts IPv4 first. */
static ketama_status pick_address(const cli_lookup *lookup, const cli_question *questions,
                                  size_t count, uint16_t port, cli_canonical *picked)
{
    cli_roster all = {0};
    add_addresses(&all, questions, count, port);
    cli_roster_close(&all);
    if (all.count == 0)
        return kt_fail(lookup->diag, KETAMA_UNAVAILABLE,
                       "%s has no IP address in DNS; check its A and AAAA records",
                       questions[0].name);
    uint32_t pick = all.count - 1;
    while (pick > 0 && cli_roster_find(&lookup->listed, all.members[pick].address) == NULL)
        pick--;
    snprintf(picked->text, sizeof picked->text, "%s", all.members[pick].address);
    cli_roster_clear(&all);
    return KETAMA_OK;
}

ketama_status cli_resolve(const cli_lookup *lookup, const char *host, cli_canonical *address)
{
    cli_question questions[FAMILIES];
    size_t count = put_address_questions(lookup, host, questions);
    ketama_status status = ask(lookup, questions, count);
    if (status == KETAMA_OK)
        status = pick_address(lookup, questions, count, lookup->discovery->port, address);
    cli_questions_clear(questions, count);
    return status;
}

typedef struct target {
    const cli_record *record;
    cli_canonical name;
} target;

/* The target "." says that there is no such service. */
static bool is_offered(const cli_record *record)
{
    return record->host[0] != '\0' && strcmp(record->host, ".") != 0;
}

/* Those of the lowest priority. The others are standbys, which no client is to use yet. */
static ketama_status take_targets(const cli_lookup *lookup, const cli_question *services,
                                  target *targets, size_t *count)
{
    uint16_t priority = UINT16_MAX;
    for (size_t i = 0; i < services->count; i++) {
        if (is_offered(&services->records[i]))
            priority = KT_MIN(priority, services->records[i].priority);
    }
    for (size_t i = 0; i < services->count; i++) {
        const cli_record *record = &services->records[i];
        if (!is_offered(record) || record->priority != priority)
            continue;
        targets[*count].record = record;
        if (!cli_canonical_of_host(&targets[(*count)++].name, kt_span_of(record->host),
                                   record->port))
            return kt_fail(
                lookup->diag, KETAMA_PROTOCOL_ERROR,
                "an SRV record of %s has no valid host and port: \"%.*s\", port %u; fix the record",
                services->name, KT_SPAN_ARGS(kt_span_of(record->host)), record->port);
    }
    return KETAMA_OK;
}

static ketama_status add_by_ip(const cli_lookup *lookup, const target *targets, size_t count)
{
    cli_question *questions = cli_need(calloc(count * FAMILIES + 1, sizeof *questions));
    size_t each = 0;
    for (size_t i = 0; i < count; i++)
        each = put_address_questions(lookup, targets[i].record->host, questions + i * each);
    ketama_status status = ask(lookup, questions, count * each);
    for (size_t i = 0; i < count && status == KETAMA_OK; i++) {
        cli_canonical ip;
        status = pick_address(lookup, questions + i * each, each, targets[i].record->port, &ip);
        if (status == KETAMA_OK)
            cli_roster_add(lookup->answer, (cli_member){.address = ip.text,
                                                        .alias = targets[i].name.text,
                                                        .srv_weight = targets[i].record->weight});
    }
    cli_questions_clear(questions, count * each);
    free(questions);
    return status;
}

static ketama_status add_by_name(const cli_lookup *lookup, const target *targets, size_t count)
{
    for (size_t i = 0; i < count; i++)
        cli_roster_add(lookup->answer, (cli_member){.address = targets[i].name.text,
                                                    .srv_weight = targets[i].record->weight});
    return KETAMA_OK;
}

ketama_status cli_find_services(const cli_lookup *lookup)
{
    cli_question services = {.name = lookup->discovery->host, .type = CLI_SRV};
    ketama_status status = ask(lookup, &services, 1);
    target *targets = cli_need(calloc(services.count + 1, sizeof *targets));
    size_t count = 0;
    if (status == KETAMA_OK)
        status = take_targets(lookup, &services, targets, &count);
    if (status == KETAMA_OK)
        status = (lookup->discovery->by_ip ? add_by_ip : add_by_name)(lookup, targets, count);
    free(targets);
    cli_questions_clear(&services, 1);
    return status;
}
