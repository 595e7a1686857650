#include "placement/python_text.h"

#include "base/utf8.h"

/* Python has shorter escapes for a tab and for line ends, but no key holds those. */
static char *put_escaped(char *out, char byte, char quote)
{
    static const char digits[] = "0123456789abcdef";
    const uint8_t code = (uint8_t)byte;
    if (code < ' ' || code > '~') {
        const char escape[] = {'\\', 'x', digits[code / 16], digits[code % 16]};
        return mempcpy(out, escape, sizeof escape);
    }
    if (byte == quote || byte == '\\')
        *out++ = '\\';
    *out++ = byte;
    return out;
}

size_t kt_put_python_bytes(char *out, kt_span text)
{
    const char quote = kt_span_has_char(text, '\'') && !kt_span_has_char(text, '"') ? '"' : '\'';
    char *end = out;
    *end++ = 'b';
    *end++ = quote;
    for (size_t i = 0; i < text.length; i++)
        end = put_escaped(end, text.start[i], quote);
    *end++ = quote;
    return (size_t)(end - out);
}

size_t kt_put_python_str(char *out, kt_span text)
{
    size_t count = 0;
    for (size_t at = 0; at < text.length;) {
        uint32_t code_point = (uint8_t)text.start[at];
        size_t size = code_point < 0x80 ? 1 : kt_utf8_decode(kt_span_skip(text, at), &code_point);
        if (size == 0)
            return kt_put_python_bytes(out, text);
        out[count++] = (char)code_point;
        at += size;
    }
    return count;
}
