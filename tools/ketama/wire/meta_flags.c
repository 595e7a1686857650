#include "wire/meta_flags.h"

#include <openssl/evp.h>

#define BAD_TOKEN "CLIENT_ERROR bad token in command line format"

typedef enum token_type { INVALID, NONE, KEY_CODING, OPAQUE, MODE, EXPIRY, U32, U64 } token_type;

static const struct {
    token_type type;
    const char *error;
} syntax[WIRE_LETTER_COUNT] = {
    ['b' - 'A'] = {KEY_CODING, "CLIENT_ERROR error decoding key"},
    ['c' - 'A'] = {NONE, NULL},
    ['f' - 'A'] = {NONE, NULL},
    ['h' - 'A'] = {NONE, NULL},
    ['k' - 'A'] = {NONE, NULL},
    ['l' - 'A'] = {NONE, NULL},
    ['q' - 'A'] = {NONE, NULL},
    ['s' - 'A'] = {NONE, NULL},
    ['t' - 'A'] = {NONE, NULL},
    ['u' - 'A'] = {NONE, NULL},
    ['v' - 'A'] = {NONE, NULL},
    ['C' - 'A'] = {U64, BAD_TOKEN},
    ['D' - 'A'] = {U64, "CLIENT_ERROR invalid numeric delta value"},
    ['F' - 'A'] = {U32, WIRE_BAD_LINE},
    ['I' - 'A'] = {NONE, NULL},
    ['J' - 'A'] = {U64, "CLIENT_ERROR invalid numeric initial value"},
    ['L' - 'A'] = {NONE, NULL}, /* L and P are for other proxies, and memcached ignores them */
    ['M' - 'A'] = {MODE, "CLIENT_ERROR incorrect length for M token"},
    ['N' - 'A'] = {EXPIRY, BAD_TOKEN},
    ['O' - 'A'] = {OPAQUE, NULL},
    ['P' - 'A'] = {NONE, NULL},
    ['R' - 'A'] = {EXPIRY, BAD_TOKEN},
    ['T' - 'A'] = {EXPIRY, BAD_TOKEN},
};

static token_type type_of(char letter)
{
    return letter >= 'A' && letter <= 'z' ? syntax[letter - 'A'].type : INVALID;
}

static bool decode_key(kt_span coded, wire_request *request)
{
    int length = EVP_DecodeBlock((unsigned char *)request->key, (const unsigned char *)coded.start,
                                 (int)coded.length);
    for (size_t i = 1; i <= 2 && i <= coded.length && coded.start[coded.length - i] == '='; i++)
        length--;
    request->command.key.length = (size_t)KT_MAX(length, 0);
    request->meta.key_in_base64 = true;
    return length > 0;
}

static bool read_token(token_type type, kt_span token, uint64_t *value)
{
    int32_t expiry = 0;
    uint32_t narrow = 0;
    bool valid = true;
    *value = 0;
    if (type == MODE && (valid = token.length == 1))
        *value = (uint8_t)token.start[0];
    else if (type == EXPIRY && (valid = wire_read_expiry(token, &expiry)))
        *value = (uint64_t)(int64_t)expiry;
    else if (type == U32 && (valid = wire_read_u32(token, &narrow)))
        *value = narrow;
    else if (type == U64)
        valid = wire_read_u64(token, value);
    else if (type == OPAQUE)
        *value = token.length;
    return valid;
}

const char *wire_read_meta_flags(wire_meta_flags *flags, const wire_words *words, size_t first,
                                 wire_request *request)
{
    const char *error = NULL;
    flags->given = 0;
    wire_set_key(request, words->each[1]);
    for (size_t i = first; i < words->count; i++) {
        char letter = words->each[i].start[0];
        kt_span token = kt_span_skip(words->each[i], 1);
        token_type type = type_of(letter);
        if (type == INVALID)
            return "CLIENT_ERROR invalid flag";
        if (wire_has_flag(flags, letter))
            return "CLIENT_ERROR duplicate flag";
        flags->given |= UINT64_C(1) << (letter - 'A');
        request->meta.flags[i - first] = letter;
        if (!read_token(type, token, &flags->tokens[letter - 'A']) ||
            (type == KEY_CODING && !decode_key(words->each[1], request)))
            error = syntax[letter - 'A'].error;
        if (type == OPAQUE) {
            request->meta.opaque_length = (uint8_t)KT_MIN(token.length, WIRE_OPAQUE_LIMIT);
            memcpy(request->opaque, token.start, request->meta.opaque_length);
        }
    }
    return error;
}

static char *put_flag(char *out, char letter, uint64_t token)
{
    token_type type = type_of(letter);
    *out++ = ' ';
    *out++ = letter;
    if (type == MODE)
        *out++ = (char)token;
    else if (type == EXPIRY && (int64_t)token < 0)
        out = stpcpy(out, "-1");
    else if (type != NONE)
        out += kt_put_decimal(out, token);
    return out;
}

void wire_pass_on_flags(const wire_meta_flags *flags, const char *letters, const char *more,
                        wire_request *request)
{
    kt_verbatim *verbatim = request->command.verbatim = &request->verbatim;
    memset(verbatim, 0, offsetof(kt_verbatim, flags));
    char *out = verbatim->flags;
    for (const char *letter = request->meta.flags; *letter != '\0'; letter++) {
        if (strchr(letters, *letter) != NULL)
            out = put_flag(out, *letter, wire_flag_token(flags, *letter, 0));
    }
    verbatim->length = (size_t)(stpcpy(out, more) - verbatim->flags);
}
