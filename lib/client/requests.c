#include "client/requests.h"

#include "base/diag.h"

/* The fields that a verb uses besides its key. */
enum { VALUE = 1, TTL = 2, FLAGS = 4, CAS = 8, STORE = VALUE | TTL | FLAGS };

static const struct {
    kt_verb verb;
    unsigned uses;
    bool decisive;
} verbs[] = {
    [KETAMA_GET] = {KT_GET, 0, false},
    [KETAMA_GETS] = {KT_GET, 0, true},
    [KETAMA_GET_AND_TOUCH] = {KT_GET_AND_TOUCH, TTL, true},
    [KETAMA_SET] = {KT_SET, STORE | CAS, false},
    [KETAMA_ADD] = {KT_ADD, STORE, false},
    [KETAMA_REPLACE] = {KT_REPLACE, STORE, false},
    [KETAMA_CAS] = {KT_SET, STORE | CAS, false},
    [KETAMA_APPEND] = {KT_APPEND, VALUE, false},
    [KETAMA_PREPEND] = {KT_PREPEND, VALUE, false},
    [KETAMA_TOUCH] = {KT_TOUCH, TTL, false},
    [KETAMA_DELETE] = {KT_DELETE, 0, false},
    [KETAMA_INCR] = {KT_INCR, TTL | FLAGS, false},
    [KETAMA_DECR] = {KT_DECR, TTL | FLAGS, false},
    [KETAMA_FLUSH] = {KT_FLUSH, TTL, false},
    [KETAMA_STATS] = {KT_STATS, 0, false},
    [KETAMA_SERVER_VERSION] = {KT_STATS, 0, false},
};

static const char *find_fault(const ketama_request *request)
{
    if ((size_t)request->verb >= KT_COUNT(verbs))
        return "the request's verb is unknown";
    unsigned uses = verbs[request->verb].uses;
    if (request->verb == KETAMA_CAS && request->cas == 0)
        return KT_CAS_IS_ZERO;
    if (request->cas != 0 && (uses & CAS) == 0)
        return "cas must be 0, except with KETAMA_CAS and KETAMA_SET";
    if (!kt_verb_has_key(verbs[request->verb].verb))
        return NULL;
    if (request->key == NULL && request->key_length > 0)
        return "the key is NULL, but its length is not 0";
    if ((uses & VALUE) != 0 && request->value == NULL && request->value_length > 0)
        return "the value is NULL, but its length is not 0";
    if (request->routing_key_length > KT_KEY_LIMIT ||
        (request->routing_key == NULL) != (request->routing_key_length == 0))
        return "a routing key must be 1 to 250 bytes, or NULL with length 0";
    return NULL;
}

bool kt_request_size_is_valid(const ketama_request *request)
{
    ketama_request known;
    return request != NULL &&
           (request->size == sizeof known ||
            (request->size > sizeof known && request->size % alignof(ketama_request) == 0 &&
             kt_take_options(&known, sizeof known, request, NULL) == KETAMA_OK));
}

const char *kt_read_request(const ketama_request *request, kt_command *command, kt_choices *choices)
{
    if (request == NULL)
        return "the request is NULL";
    if (!kt_request_size_is_valid(request))
        return "request.size is not sizeof(request), or a field is set that needs a newer ketama "
               "library";
    const char *fault = find_fault(request);
    if (fault != NULL)
        return fault;

    kt_verb verb = verbs[request->verb].verb;
    unsigned uses = verbs[request->verb].uses;
    bool has_key = kt_verb_has_key(verb);
    *command =
        (kt_command){.verb = verb,
                     .key = {request->key, has_key ? request->key_length : 0},
                     .value = {request->value, (uses & VALUE) != 0 ? request->value_length : 0},
                     .cas = request->cas,
                     .delta = request->delta,
                     .ttl = (uses & TTL) != 0 ? request->ttl_seconds : 0,
                     .flags = (uses & FLAGS) != 0 ? request->flags : 0};
    *choices = (kt_choices){
        .routing_key = {request->routing_key, has_key ? request->routing_key_length : 0},
        .server = has_key ? NULL : request->server,
        .timeout = request->timeout_ms * KT_MILLISECOND,
        .initial = request->initial,
        .creates = request->create && kt_verb_counts(verb),
        .any_bytes = request->binary_key,
        .decisive = verbs[request->verb].decisive,
        .only_version = request->verb == KETAMA_SERVER_VERSION};
    return NULL;
}

bool kt_spell_counter(kt_verb verb, kt_reply *reply, char room[KT_DECIMAL_SIZE + 1])
{
    if (!kt_verb_counts(verb) || reply->status != KETAMA_OK)
        return false;
    size_t length = kt_put_decimal(room, reply->number);
    room[length] = '\0';
    *reply = (kt_reply){.value = room, .length = length};
    return true;
}
