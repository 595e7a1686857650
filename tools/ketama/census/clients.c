#include "census/clients.h"

#include "base/order.h"
#include "cli/figures.h"

#include <stdlib.h>

enum { MOST_NAMES = 10 };

/* Of the text of those names, so that a message keeps its end. */
enum { NAMES_LENGTH = 600 };

static const struct {
    size_t field;
    const char *member;
    const char *phrase;
    const char *advice;
} troubles[] = {
    {offsetof(cli_client, is_silent), "silent", "silent",
     "restart that host's agent. If the host is gone for good, remove it with --forget HOST"},
    {offsetof(cli_client, is_loading), "loading", "not at the published revision",
     "wait a few seconds. If that does not help, read the agent's log on that host"},
    {offsetof(cli_client, reload_failed), "reload_failed", "reload failed",
     "the client still uses its last good pool, but a new process could fail to start. Run `ketama "
     "check` on that host"},
    {offsetof(cli_client, owes_hints), "owes_hints", "pending hints",
     "a server missed writes. Bring it back, and the client will delete the stale keys"},
    {offsetof(cli_client, distrusts), "distrusts", "distrusts a server",
     "other hosts can read stale values from that server. Once it is back, run `ketama sweep "
     "--apply`"},
};

static bool has_trouble(const cli_client *client, size_t row)
{
    return *(const bool *)((const char *)client + troubles[row].field);
}

static void clear_client(cli_client *client)
{
    free(client->host);
    free(client->way_in);
    free(client->release);
    free(client->error);
}

void cli_clients_clear(cli_clients *clients)
{
    for (size_t i = 0; i < clients->count; i++)
        clear_client(&clients->list[i]);
    free(clients->list);
    free(clients->gap);
    *clients = (cli_clients){0};
}

void cli_clients_add(cli_clients *clients, cli_client client)
{
    clients->list = cli_need(kt_array_grow(clients->list, clients->count, sizeof client));
    clients->list[clients->count++] = client;
}

static void add_copy(cli_clients *clients, cli_client client)
{
    client.host = cli_need(strdup(client.host));
    client.way_in = cli_need(strdup(client.way_in));
    client.release = cli_need(strdup(client.release));
    client.error = cli_need(strdup(client.error));
    cli_clients_add(clients, client);
}

/* Hosts come as people count them: web-2 before web-10. */
static int compare_clients(const void *left, const void *right)
{
    const cli_client *a = left;
    const cli_client *b = right;
    int order = strverscmp(a->host, b->host);
    order = order != 0 ? order : strcmp(a->way_in, b->way_in);
    order = order != 0 ? order : kt_ascending_u64(&a->fingerprint, &b->fingerprint);
    order = order != 0 ? order : a->step - b->step;
    order = order != 0 ? order : strcmp(a->release, b->release);
    for (size_t row = 0; row < KT_COUNT(troubles) && order == 0; row++)
        order = has_trouble(a, row) - has_trouble(b, row);
    return order != 0 ? order : strcmp(a->error, b->error);
}

void cli_clients_sort(cli_clients *clients)
{
    if (clients->count == 0)
        return;
    qsort(clients->list, clients->count, sizeof *clients->list, compare_clients);
    cli_client *last = clients->list;
    for (cli_client *next = last + 1; next < clients->list + clients->count; next++) {
        if (compare_clients(last, next) != 0) {
            *++last = *next;
            continue;
        }
        last->processes += next->processes;
        last->is_shared |= next->is_shared;
        clear_client(next);
    }
    clients->count = (size_t)(last - clients->list) + 1;
}

void cli_clients_note_gap(cli_clients *clients, const char *format, ...)
{
    ketama_diag reason;
    va_list args;
    va_start(args, format);
    vsnprintf(reason.message, sizeof reason.message, format, args);
    va_end(args);

    kt_buffer gap = {0};
    if (clients->gap != NULL)
        kt_buffer_printf(&gap, "%s; ", clients->gap);
    kt_buffer_printf(&gap, "%s", reason.message);
    free(clients->gap);
    clients->gap = cli_need(gap.data);
}

cli_clients cli_clients_behind(const cli_clients *clients, uint64_t fingerprint)
{
    cli_clients behind = {0};
    for (size_t i = 0; i < clients->count; i++) {
        if (cli_client_is_behind(&clients->list[i], fingerprint))
            add_copy(&behind, clients->list[i]);
    }
    return behind;
}

size_t cli_clients_count_hosts(const cli_clients *clients)
{
    size_t hosts = 0;
    for (size_t i = 0; i < clients->count; i++)
        hosts += i == 0 || strcmp(clients->list[i].host, clients->list[i - 1].host) != 0;
    return hosts;
}

kt_buffer cli_client_troubles(const cli_client *client)
{
    kt_buffer text = {0};
    for (size_t row = 0; row < KT_COUNT(troubles); row++) {
        if (has_trouble(client, row))
            kt_buffer_printf(&text, ", %s", troubles[row].phrase);
    }
    if (client->error[0] != '\0')
        kt_buffer_printf(&text, ", %.200s", client->error);
    return text;
}

void cli_advise_on_troubles(const cli_clients *clients)
{
    for (size_t row = 0; row < KT_COUNT(troubles); row++) {
        bool any = false;
        for (size_t i = 0; i < clients->count; i++)
            any |= has_trouble(&clients->list[i], row);
        if (any)
            cli_note("%s: %s", troubles[row].phrase, troubles[row].advice);
    }
}

char *cli_clients_names(const cli_clients *clients)
{
    kt_buffer names = {0};
    size_t named = 0;
    for (; named < KT_MIN(clients->count, MOST_NAMES) && names.length < NAMES_LENGTH; named++) {
        const cli_client *client = &clients->list[named];
        kt_buffer amiss = cli_client_troubles(client);
        kt_buffer_printf(&names, "%s%s (%s%s)", named > 0 ? ", " : "", client->host, client->way_in,
                         kt_buffer_span(&amiss).start);
        kt_buffer_clear(&amiss);
    }
    if (named < clients->count)
        kt_buffer_printf(&names, " and %zu more", clients->count - named);
    return cli_need(names.data != NULL ? names.data : strdup(""));
}

static json_t *text_json(const char *text)
{
    return text[0] != '\0' ? cli_json_text(kt_span_of(text)) : json_null();
}

static json_t *client_json(const cli_client *client)
{
    json_t *step = client->step != CLI_UNKNOWN_STEP ? json_integer(client->step) : json_null();
    json_t *object =
        cli_need(json_pack("{so so so ss so sI sb so}", "host", text_json(client->host), "way_in",
                           text_json(client->way_in), "release", text_json(client->release),
                           "fingerprint", cli_fingerprint(client->fingerprint), "step", step,
                           "processes", (json_int_t)client->processes, "shared", client->is_shared,
                           "error", text_json(client->error)));
    for (size_t row = 0; row < KT_COUNT(troubles); row++)
        json_object_set_new(object, troubles[row].member, json_boolean(has_trouble(client, row)));
    return object;
}

json_t *cli_clients_json(const cli_clients *clients)
{
    json_t *array = cli_need(json_array());
    for (size_t i = 0; i < clients->count; i++)
        json_array_append_new(array, client_json(&clients->list[i]));
    return array;
}
