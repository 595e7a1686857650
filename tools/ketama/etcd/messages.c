#include "etcd/messages.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/output.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <stdlib.h>

json_t *cli_etcd_bytes(kt_span bytes)
{
    unsigned char *coded = cli_need(malloc((bytes.length + 2) / 3 * 4 + 1));
    int length = EVP_EncodeBlock(coded, (const unsigned char *)bytes.start, (int)bytes.length);
    json_t *text = json_stringn_nocheck((const char *)coded, (size_t)length);
    free(coded);
    return cli_need(text);
}

json_t *cli_etcd_number(int64_t number)
{
    return cli_need(json_sprintf("%" PRId64, number));
}

/* The first key after all that have the prefix. A lone NUL stands for the end of all keys. */
static json_t *end_of(const char *prefix)
{
    char *end = cli_need(strdup(prefix));
    size_t length = strlen(end);
    while (length > 0 && (uint8_t)end[length - 1] == UINT8_MAX)
        end[--length] = '\0';
    if (length > 0)
        end[length - 1] = (char)((uint8_t)end[length - 1] + 1);
    json_t *coded = cli_etcd_bytes((kt_span){end, KT_MAX(length, 1)});
    free(end);
    return coded;
}

json_t *cli_etcd_keys(const char *key, bool is_prefix)
{
    return cli_need(json_pack("{so so*}", "key", cli_etcd_bytes(kt_span_of(key)), "range_end",
                              is_prefix ? end_of(key) : NULL));
}

int64_t cli_etcd_number_in(const json_t *object, const char *member)
{
    const json_t *number = json_object_get(object, member);
    return json_is_string(number) ? strtoll(json_string_value(number), NULL, 10)
                                  : json_integer_value(number);
}

cli_revision cli_etcd_revision_in(const json_t *reply)
{
    return cli_etcd_number_in(json_object_get(reply, "header"), "revision");
}

/* Writes a NUL after the bytes. `room` must be longer than the text. */
static bool decode(const json_t *text, char *room, size_t *length)
{
    kt_span coded = {json_is_string(text) ? json_string_value(text) : "", json_string_length(text)};
    int decoded = EVP_DecodeBlock((unsigned char *)room, (const unsigned char *)coded.start,
                                  (int)coded.length);
    decoded -= (int)kt_span_ends(coded, "=") + (int)kt_span_ends(coded, "==");
    *length = (size_t)KT_MAX(decoded, 0);
    room[*length] = '\0';
    return decoded >= 0;
}

ketama_status cli_etcd_take_item(cli_etcd_result *result, const json_t *pair, bool deleted,
                                 ketama_diag *diag)
{
    const json_t *key = json_object_get(pair, "key");
    const json_t *value = json_object_get(pair, "value");
    /* The value shares the key's allocation. */
    char *room = cli_need(malloc(json_string_length(key) + json_string_length(value) + 2));
    char *value_room = room + json_string_length(key) + 1;
    cli_etcd_item item = {.key = room,
                          .value.start = value_room,
                          .revision = cli_etcd_number_in(pair, "mod_revision"),
                          .lease = cli_etcd_number_in(pair, "lease"),
                          .deleted = deleted};
    size_t key_length = 0;
    if (!decode(key, room, &key_length) || !decode(value, value_room, &item.value.length) ||
        key_length == 0 || item.revision <= 0 || item.revision == INT64_MAX) {
        free(room);
        return kt_fail(
            diag, KETAMA_PROTOCOL_ERROR,
            "etcd sent a key that cannot be read; check that --etcd leads to etcd 3.4 or later");
    }
    result->items = cli_need(kt_array_grow(result->items, result->count, sizeof item));
    result->items[result->count++] = item;
    return KETAMA_OK;
}

ketama_status cli_etcd_take_range(cli_etcd_result *result, const json_t *reply, ketama_diag *diag)
{
    const json_t *pairs = json_object_get(reply, "kvs");
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < json_array_size(pairs) && status == KETAMA_OK; i++)
        status = cli_etcd_take_item(result, json_array_get(pairs, i), false, diag);
    return status;
}
