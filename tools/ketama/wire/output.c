#include "wire/output.h"

#include <stdlib.h>

enum { FULL_TEXT = 64 << 10, LARGE_VALUE = 16 << 10 };

bool wire_output_is_full(const wire_output *out)
{
    return out->large_value != NULL || out->text.length >= FULL_TEXT;
}

void wire_output_rest(const wire_output *out, kt_span parts[WIRE_OUTPUT_PARTS])
{
    kt_span text = kt_buffer_span(&out->text);
    size_t cut = out->large_value != NULL ? out->large_at : text.length;
    parts[0] = (kt_span){text.start, cut};
    parts[1] = (kt_span){out->large_value != NULL ? out->large_value : "", out->large_length};
    parts[2] = kt_span_skip(text, cut);
    for (size_t i = 0, left = out->sent; i < WIRE_OUTPUT_PARTS; i++) {
        size_t gone = KT_MIN(left, parts[i].length);
        parts[i] = kt_span_skip(parts[i], gone);
        left -= gone;
    }
}

void wire_output_reset(wire_output *out)
{
    free(out->large_value);
    *out = (wire_output){.text = {.data = out->text.data, .capacity = out->text.capacity}};
}

void wire_output_clear(wire_output *out)
{
    wire_output_reset(out);
    kt_buffer_clear(&out->text);
}

void wire_put_value(wire_output *out, kt_reply *reply)
{
    if (reply->length < LARGE_VALUE || out->large_value != NULL) {
        wire_put(out, (kt_span){reply->value, reply->length});
        return;
    }
    out->large_value = reply->value;
    out->large_length = reply->length;
    out->large_at = out->text.length;
    reply->value = NULL;
}
