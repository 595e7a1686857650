#include "sync/roster.h"

#include "cli/output.h"
#include "hash/hash.h"

#include <arpa/inet.h>
#include <stdlib.h>

enum { MAPPED_PREFIX = 12 };

/* An IPv4 address in IPv6's form is that IPv4 address. */
static void respell_ipv6(kt_address *address, char host[KT_ADDRESS_SIZE])
{
    kt_span number;
    kt_span interface;
    kt_span_split(address->host, '%', &number, &interface);
    snprintf(host, KT_ADDRESS_SIZE, "%.*s", KT_SPAN_ARGS(number));
    struct in6_addr binary = {0};
    inet_pton(AF_INET6, host, &binary);
    if (IN6_IS_ADDR_V4MAPPED(&binary)) {
        address->kind = KT_ADDRESS_IPV4;
        inet_ntop(AF_INET, binary.s6_addr + MAPPED_PREFIX, host, KT_ADDRESS_SIZE);
        return;
    }
    inet_ntop(AF_INET6, &binary, host, KT_ADDRESS_SIZE);
    size_t length = strlen(host);
    if (interface.length > 0)
        snprintf(host + length, KT_ADDRESS_SIZE - length, "%%%.*s", KT_SPAN_ARGS(interface));
}

cli_canonical cli_canonical_of(const kt_address *address)
{
    kt_address plain = *address;
    char host[KT_ADDRESS_SIZE] = "";
    if (plain.kind == KT_ADDRESS_IPV6) {
        respell_ipv6(&plain, host);
        plain.host = kt_span_of(host);
    } else if (plain.kind == KT_ADDRESS_NAME) {
        for (size_t i = 0; i < plain.host.length; i++)
            host[i] = kt_lower_case(plain.host.start[i]);
        plain.host = (kt_span){host, plain.host.length - kt_span_ends(plain.host, ".")};
    }
    cli_canonical canonical;
    kt_address_format(&plain, canonical.text);
    return canonical;
}

cli_canonical cli_canonical_of_server(const kt_server *server)
{
    return cli_canonical_of(&(kt_address){
        .kind = server->kind, .host = kt_span_of(server->host), .port = server->port});
}

bool cli_canonical_of_host(cli_canonical *canonical, kt_span host, uint16_t port)
{
    char word[KT_ADDRESS_SIZE + 1];
    bool is_ipv6 = host.length > 0 && memchr(host.start, ':', host.length) != NULL;
    snprintf(word, sizeof word, is_ipv6 ? "[%.*s]:%u" : "%.*s:%u",
             (int)KT_MIN(host.length, sizeof word), host.start, port);
    kt_address address;
    if (kt_address_parse(&address, kt_span_of(word), NULL, 0, NULL) != KETAMA_OK ||
        !kt_span_equal(address.host, host) || address.port != port || port == 0 ||
        kt_span_starts(host, "."))
        return false;
    *canonical = cli_canonical_of(&address);
    return true;
}

void cli_roster_add(cli_roster *roster, cli_member member)
{
    const char **texts[] = {&member.address, &member.alias, &member.name, &member.weight};
    size_t size = 0;
    for (size_t i = 0; i < KT_COUNT(texts); i++)
        size += *texts[i] != NULL ? strlen(*texts[i]) + 1 : 0;
    char *end = member.storage = cli_need(malloc(size + 1));
    for (size_t i = 0; i < KT_COUNT(texts); i++) {
        const char *text = *texts[i];
        if (text != NULL) {
            *texts[i] = end;
            end = stpcpy(end, text) + 1;
        }
    }
    roster->members =
        cli_need(kt_array_grow(roster->members, roster->count, sizeof *roster->members));
    roster->members[roster->count++] = member;
}

static int by_address(const void *left, const void *right)
{
    return strverscmp(((const cli_member *)left)->address, ((const cli_member *)right)->address);
}

/* NULL comes last. */
static int compare_texts(const char *a, const char *b)
{
    return a != NULL && b != NULL ? strcmp(a, b) : (a == NULL) - (b == NULL);
}

/* By every field, so that which of two repeats is kept does not depend on their order. */
static int by_all(const void *left, const void *right)
{
    const cli_member *a = left;
    const cli_member *b = right;
    int order = by_address(a, b);
    order = order != 0 ? order : compare_texts(a->weight, b->weight);
    order = order != 0 ? order : compare_texts(a->alias, b->alias);
    order = order != 0 ? order : compare_texts(a->name, b->name);
    return order != 0 ? order : b->srv_weight - a->srv_weight;
}

void cli_roster_close(cli_roster *roster)
{
    if (roster->count == 0)
        return;
    qsort(roster->members, roster->count, sizeof *roster->members, by_all);
    uint32_t kept = 1;
    for (uint32_t i = 1; i < roster->count; i++) {
        if (by_address(&roster->members[kept - 1], &roster->members[i]) == 0)
            free(roster->members[i].storage);
        else
            roster->members[kept++] = roster->members[i];
    }
    roster->count = kept;
}

void cli_roster_clear(cli_roster *roster)
{
    for (uint32_t i = 0; i < roster->count; i++)
        free(roster->members[i].storage);
    free(roster->members);
    *roster = (cli_roster){0};
}

cli_roster cli_roster_of(const ketama_pool *pool)
{
    cli_roster roster = {0};
    for (uint32_t i = 0; i < pool->config.server_count; i++) {
        cli_canonical address = cli_canonical_of_server(&pool->config.servers[i]);
        cli_roster_add(&roster, (cli_member){.address = address.text});
    }
    cli_roster_close(&roster);
    return roster;
}

const cli_member *cli_roster_find(const cli_roster *roster, const char *address)
{
    if (address == NULL || roster->count == 0)
        return NULL;
    return bsearch(&(cli_member){.address = address}, roster->members, roster->count,
                   sizeof *roster->members, by_address);
}

uint64_t cli_roster_digest(const cli_roster *roster)
{
    uint64_t digest = 0;
    for (uint32_t i = 0; i < roster->count; i++)
        digest = kt_xxh3(roster->members[i].address, strlen(roster->members[i].address), digest);
    return digest;
}
