#include "sync/dns.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/output.h"
#include "daemon/library.h"

#define CARES_NO_DEPRECATED /* what replaces these calls is not in 1.16 */
#include <ares.h>
#include <arpa/inet.h>
#include <arpa/nameser.h>
#include <netdb.h>
#include <stdlib.h>

/* More questions at once could overrun a resolver's socket. */
enum { BATCH = 32, TRIES = 4, FLAGS_BYTE = 2, TRUNCATED = 0x02 };

static struct {
    __typeof__(ares_library_init) *library_init;
    __typeof__(ares_init_options) *init_options;
    __typeof__(ares_set_servers_ports_csv) *set_servers;
    __typeof__(ares_destroy) *destroy;
    __typeof__(ares_query) *query;
    __typeof__(ares_getsock) *getsock;
    __typeof__(ares_timeout) *timeout;
    __typeof__(ares_process_fd) *process_fd;
    __typeof__(ares_parse_a_reply) *parse_a;
    __typeof__(ares_parse_aaaa_reply) *parse_aaaa;
    __typeof__(ares_parse_srv_reply) *parse_srv;
    __typeof__(ares_free_hostent) *free_hostent;
    __typeof__(ares_free_data) *free_data;
    __typeof__(ares_strerror) *strerror;
} ares;

static const cli_symbol symbols[] = {
    {"ares_library_init", &ares.library_init},
    {"ares_init_options", &ares.init_options},
    {"ares_set_servers_ports_csv", &ares.set_servers},
    {"ares_destroy", &ares.destroy},
    {"ares_query", &ares.query},
    {"ares_getsock", &ares.getsock},
    {"ares_timeout", &ares.timeout},
    {"ares_process_fd", &ares.process_fd},
    {"ares_parse_a_reply", &ares.parse_a},
    {"ares_parse_aaaa_reply", &ares.parse_aaaa},
    {"ares_parse_srv_reply", &ares.parse_srv},
    {"ares_free_hostent", &ares.free_hostent},
    {"ares_free_data", &ares.free_data},
    {"ares_strerror", &ares.strerror},
};

bool cli_dns_load(void)
{
    if (!cli_load_library("libcares.so.2", symbols, KT_COUNT(symbols), "look up DNS names"))
        return false;
    ares.library_init(ARES_LIB_INIT_ALL); /* which can fail only on Windows */
    return true;
}

static void add_record(cli_question *question, const char *host, cli_record record)
{
    record.host = cli_need(strdup(host));
    question->records =
        cli_need(kt_array_grow(question->records, question->count, sizeof *question->records));
    question->records[question->count++] = record;
}

/* Each read_ function returns a status of c-ares. */

static int read_addresses(cli_question *question, const unsigned char *reply, int length)
{
    struct hostent *entry = NULL;
    int status = question->type == CLI_A ? ares.parse_a(reply, length, &entry, NULL, NULL)
                                         : ares.parse_aaaa(reply, length, &entry, NULL, NULL);
    if (status != ARES_SUCCESS)
        return status;
    char host[INET6_ADDRSTRLEN];
    for (char **address = entry->h_addr_list; *address != NULL; address++) {
        if (inet_ntop(entry->h_addrtype, *address, host, sizeof host) != NULL)
            add_record(question, host, (cli_record){0});
    }
    ares.free_hostent(entry);
    return status;
}

static int read_services(cli_question *question, const unsigned char *reply, int length)
{
    struct ares_srv_reply *list = NULL;
    int status = ares.parse_srv(reply, length, &list);
    for (const struct ares_srv_reply *srv = list; srv != NULL; srv = srv->next)
        add_record(
            question, srv->host,
            (cli_record){.port = srv->port, .priority = srv->priority, .weight = srv->weight});
    ares.free_data(list);
    return status;
}

static const struct {
    const char *name;
    int code;
    int (*read)(cli_question *question, const unsigned char *reply, int length);
} types[] = {
    [CLI_A] = {"A", ns_t_a, read_addresses},
    [CLI_AAAA] = {"AAAA", ns_t_aaaa, read_addresses},
    [CLI_SRV] = {"SRV", ns_t_srv, read_services},
};

typedef struct query {
    cli_question *question;
    bool is_over;
    const char *fault; /* NULL for a complete answer */
} query;

/* NULL for a status that is an answer, be it an empty one. */
static const char *fault_of(int status)
{
    if (status == ARES_SUCCESS || status == ARES_ENODATA || status == ARES_ENOTFOUND)
        return NULL;
    /* A channel is destroyed with queries in it when patience is over. */
    return ares.strerror(status == ARES_EDESTRUCTION ? ARES_ETIMEOUT : status);
}

static void take_reply(void *context, int status, int timeouts, unsigned char *reply, int length)
{
    (void)timeouts;
    query *asked = context;
    asked->is_over = true;
    /* c-ares has asked again over TCP by now, and even there a message has a limit. */
    if (reply != NULL && length > FLAGS_BYTE && (reply[FLAGS_BYTE] & TRUNCATED) != 0)
        asked->fault = "The answer is truncated";
    else if (status == ARES_SUCCESS)
        asked->fault = fault_of(types[asked->question->type].read(asked->question, reply, length));
    else
        asked->fault = fault_of(status);
}

/* False once patience is over. */
static bool take_turn(ares_channel channel, cli_patience patience)
{
    ares_socket_t sockets[ARES_GETSOCK_MAXNUM];
    struct pollfd waits[ARES_GETSOCK_MAXNUM + 1];
    size_t count = 0;
    /* The macros for these bits shift into the sign. */
    unsigned readers = (unsigned)ares.getsock(channel, sockets, ARES_GETSOCK_MAXNUM);
    unsigned writers = readers >> ARES_GETSOCK_MAXNUM;
    for (unsigned i = 0; i < ARES_GETSOCK_MAXNUM; i++) {
        int events =
            ((readers >> i & 1) != 0 ? POLLIN : 0) | ((writers >> i & 1) != 0 ? POLLOUT : 0);
        if (events != 0)
            waits[count++] = (struct pollfd){.fd = sockets[i], .events = (short)events};
    }
    struct timeval room;
    const struct timeval *next = ares.timeout(channel, &(struct timeval){.tv_sec = 1}, &room);
    if (!cli_wait(patience, waits, count,
                  next->tv_sec * KT_SECOND + next->tv_usec * KT_MICROSECOND))
        return false;
    for (size_t i = 0; i < count; i++)
        ares.process_fd(channel, (waits[i].revents & ~POLLOUT) != 0 ? waits[i].fd : ARES_SOCKET_BAD,
                        (waits[i].revents & POLLOUT) != 0 ? waits[i].fd : ARES_SOCKET_BAD);
    ares.process_fd(channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD); /* for the timeouts */
    return true;
}

static int open_channel(ares_channel *channel, const char *resolver, cli_patience patience)
{
    kt_time first_wait = (patience.deadline - kt_now()) / TRIES;
    /* With one resolver there is no other to try, and its own error says more. */
    struct ares_options options = {
        .flags = resolver != NULL ? ARES_FLAG_NOCHECKRESP : 0,
        .timeout = (int)KT_MAX(1, KT_MIN(first_wait / KT_MILLISECOND, INT16_MAX)),
        .tries = TRIES,
    };
    int status =
        ares.init_options(channel, &options, ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES);
    if (status == ARES_SUCCESS && resolver != NULL &&
        (status = ares.set_servers(*channel, resolver)) != ARES_SUCCESS)
        ares.destroy(*channel);
    return status;
}

static ketama_status ask_batch(const char *resolver, cli_question *questions, size_t count,
                               cli_patience patience, ketama_diag *diag)
{
    ares_channel channel = NULL;
    int status = open_channel(&channel, resolver, patience);
    if (status != ARES_SUCCESS)
        return kt_fail(diag, KETAMA_UNAVAILABLE, "cannot start a DNS lookup: %s",
                       ares.strerror(status));
    query queries[BATCH];
    for (size_t i = 0; i < count; i++) {
        queries[i] = (query){.question = &questions[i]};
        ares.query(channel, questions[i].name, ns_c_in, types[questions[i].type].code, take_reply,
                   &queries[i]);
    }
    for (size_t i = 0; i < count; i++) {
        while (!queries[i].is_over && take_turn(channel, patience))
            continue;
    }
    ares.destroy(channel);

    for (size_t i = 0; i < count; i++) {
        if (queries[i].fault != NULL)
            return kt_fail(diag, KETAMA_UNAVAILABLE,
                           "cannot look up the %s records of %s%s%s: %s. Check the DNS server, or "
                           "choose another with --resolver",
                           types[questions[i].type].name, questions[i].name,
                           resolver != NULL ? " at " : "", resolver != NULL ? resolver : "",
                           queries[i].fault);
    }
    return KETAMA_OK;
}

ketama_status cli_dns_ask(const char *resolver, cli_question *questions, size_t count,
                          cli_patience patience, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    for (size_t first = 0; first < count && status == KETAMA_OK; first += BATCH)
        status =
            ask_batch(resolver, questions + first, KT_MIN(count - first, BATCH), patience, diag);
    return status;
}

void cli_questions_clear(cli_question *questions, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < questions[i].count; j++)
            free(questions[i].records[j].host);
        free(questions[i].records);
    }
}
