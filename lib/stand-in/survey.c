#include "stand-in/survey.h"

#include "admin/ask.h"
#include "admin/line_stream.h"
#include "client/call.h"

#include <stdio.h>
#include <stdlib.h>

enum { BLOCK_SIZE = 4096, REPLY_LIMIT = 16 << 20 };

/* Moves whole lines from `rest` to `lines`. True once one has ended the reply, with its status. */
static bool take_lines(kt_span *rest, kt_buffer *lines, kt_reply *reply)
{
    for (kt_span line, after; kt_span_split(*rest, '\n', &line, &after); *rest = after) {
        line.length -= line.length > 0 && line.start[line.length - 1] == '\r';
        kt_span word = kt_span_next_word(&line);
        line = kt_span_trim(line);
        if (kt_span_is(word, "STAT") || kt_span_is(word, "ITEM") || kt_span_is(word, "PREFIX")) {
            kt_buffer_printf(lines, "%.*s\n", (int)line.length, line.start);
            continue;
        }
        if (!kt_span_is(word, "END") && !kt_span_is(word, "OK") && !kt_span_is(word, "RESET"))
            *reply = (kt_reply){.status = KETAMA_BAD_ARGUMENT,
                                .reason = "the server refused the command"};
        return true;
    }
    return false;
}

/* False if the stream fails or falls silent first. */
static bool receive_reply(kt_stream *stream, kt_time patience, kt_reply *reply)
{
    kt_buffer received = {0};
    kt_buffer lines = {0};
    bool is_whole = false;
    char *room = NULL;
    for (size_t taken = 0; !is_whole && received.length < REPLY_LIMIT &&
                           (room = kt_buffer_reserve(&received, BLOCK_SIZE)) != NULL;) {
        size_t count = kt_stream_receive(stream, room, BLOCK_SIZE);
        if (count == 0 && !kt_line_stream_await(stream, patience))
            break;
        received.length += count;
        kt_span rest = kt_span_skip(kt_buffer_span(&received), taken);
        is_whole = take_lines(&rest, &lines, reply);
        taken = received.length - rest.length;
    }
    if (received.failed || lines.failed)
        *reply = (kt_reply){.status = KETAMA_NO_MEMORY};
    kt_buffer_clear(&received);
    if (!is_whole || reply->status != KETAMA_OK)
        kt_buffer_clear(&lines);
    reply->value = lines.data;
    reply->length = lines.length;
    return is_whole || reply->status != KETAMA_OK;
}

/* We cannot know the reply to every such line, so it gets a connection of its own. */
static void ask_aside(kt_routed_request *asked, const char *line, kt_arena *arena)
{
    const kt_target *target = asked->target;
    kt_reply *reply = &asked->request.reply;
    kt_stream stream;
    if (!kt_line_stream_open(&stream, target, line) ||
        !receive_reply(&stream, target->settings->timeout, reply)) {
        char *reason = kt_arena_take(arena, sizeof stream.reason, 1);
        bool broke = stream.failure != KETAMA_OK;
        *reply = (kt_reply){.status = broke ? stream.failure : KETAMA_TIMEOUT};
        if (broke && reason != NULL)
            reply->reason = memcpy(reason, stream.reason, sizeof stream.reason);
    }
    reply->server = target->server->address;
    kt_stream_close(&stream);
}

typedef struct question {
    kt_verb verb;     /* KT_STATS or KT_VERSION */
    const char *line; /* what to send in its place, or NULL */
} question;

static void ask(kt_call *call, kt_routed_request *requests, question asked)
{
    const kt_topology *topology = call->topology;
    kt_time timeout = 0;
    for (uint32_t i = 0; i < topology->server_count; i++) {
        const kt_settings *settings = topology->servers[i]->settings;
        requests[i].target = topology->servers[i];
        requests[i].request.command.verb =
            settings->transport == &kt_meta_transport ? asked.verb : KT_STATS;
        timeout = KT_MAX(timeout, settings->timeout);
        if (asked.line != NULL)
            ask_aside(&requests[i], asked.line, &call->arena);
    }
    if (asked.line == NULL)
        kt_ask_all(requests, topology->server_count, &call->arena, kt_now() + timeout);
}

static void note_version(kt_instance *instance, kt_span version)
{
    for (size_t i = 0; i < KT_COUNT(instance->version) && version.length > 0; i++) {
        kt_span part;
        kt_span_split(version, '.', &part, &version);
        instance->version[i] = (uint8_t)strtoul(part.start, NULL, 10);
    }
}

static memcached_return_t take(kt_survey *survey, kt_routed_handle *routed, kt_call *call,
                               question asked)
{
    uint32_t count = call->topology->server_count;
    kt_routed_request *requests = kt_arena_take(&call->arena, count, sizeof *requests);
    survey->servers = kt_server_list_of(&routed->servers, call->topology);
    if (requests == NULL || survey->servers == NULL ||
        (survey->replies = calloc(count, sizeof *survey->replies)) == NULL)
        return kt_refuse(routed, MEMCACHED_MEMORY_ALLOCATION_FAILURE, "out of memory");
    atomic_store(&routed->surveyed_at, routed->memcached->query_id);
    ask(call, requests, asked);

    memcached_return_t result = MEMCACHED_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        const kt_request *request = &requests[i].request;
        kt_instance *instance = &survey->servers->instances[i];
        survey->replies[i] =
            (kt_reply){.value = request->reply.value, .length = request->reply.length};
        note_version(instance, kt_statistic_text(&request->reply, "version"));
        instance->result = kt_conclude(routed, &request->command, &request->reply);
        if (instance->result == MEMCACHED_INVALID_ARGUMENTS)
            result = instance->result;
        else if (instance->result != MEMCACHED_SUCCESS && result == MEMCACHED_SUCCESS)
            result = MEMCACHED_SOME_ERRORS;
    }
    return result;
}

static bool fits_a_line(const char *argument)
{
    return strlen(argument) <= KT_KEY_LIMIT && strpbrk(argument, "\r\n") == NULL;
}

memcached_return_t kt_survey_take(kt_survey *survey, kt_routed_handle *routed, const char *command,
                                  const char *argument)
{
    *survey = (kt_survey){0};
    ketama_client *client = kt_begin_pool_query(routed);
    if (client == NULL)
        return routed->error;
    bool has_argument = argument != NULL && argument[0] != '\0';
    if (has_argument && !fits_a_line(argument))
        return kt_refuse(routed, MEMCACHED_BAD_KEY_PROVIDED,
                         "the argument has a newline, or is over 250 bytes");
    char line[2 * KT_KEY_LIMIT];
    snprintf(line, sizeof line, "%s %s\r\n", command, has_argument ? argument : "");
    question asked = {strcmp(command, "version") == 0 ? KT_VERSION : KT_STATS,
                      has_argument ? line : NULL};

    kt_call call;
    kt_call_begin(&call, client);
    memcached_return_t result =
        has_argument && kt_find_sasl(&call.topology->route_table).setting != NULL
            ? kt_refuse(
                  routed, MEMCACHED_NOT_SUPPORTED,
                  "with sasl-file, only the general statistics are available; pass no argument")
            : take(survey, routed, &call, asked);
    kt_call_end(&call);
    return result;
}

void kt_survey_clear(kt_survey *survey)
{
    for (uint32_t i = 0; survey->replies != NULL && i < survey->servers->count; i++)
        free(survey->replies[i].value);
    free(survey->replies);
}
