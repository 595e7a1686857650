#include "exchange/quote.h"

#include "base/utf8.h"

void cli_quote_php(kt_buffer *out, const char *text)
{
    kt_buffer_printf(out, "'");
    for (; *text != '\0'; text++)
        kt_buffer_printf(out, *text == '\'' || *text == '\\' ? "\\%c" : "%c", *text);
    kt_buffer_printf(out, "'");
}

void cli_escape(kt_buffer *out, const char *text)
{
    for (kt_span rest = kt_span_of(text); rest.length > 0;) {
        uint32_t character = 0;
        size_t length = kt_utf8_decode(rest, &character);
        if (character < ' ' || character > '~')
            kt_buffer_printf(out, character > UINT16_MAX ? "\\U%08x" : "\\u%04x", character);
        else
            kt_buffer_printf(out, character == '"' || character == '\\' ? "\\%c" : "%c",
                             (char)character);
        rest = kt_span_skip(rest, KT_MAX(length, 1));
    }
}
