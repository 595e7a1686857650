#include "config/text.h"

#include "base/diag.h"
#include "base/secret.h"
#include "base/utf8.h"

static const struct {
    const char *mark;
    kt_encoding encoding;
} byte_order_marks[] = {
    {KT_UTF8_BOM, KT_UTF8}, {"\xff\xfe", KT_UTF16_LE}, {"\xfe\xff", KT_UTF16_BE}};

static const struct {
    uint32_t first, last;
    const char *description;
} deceivers[] = {
    {0x0000, 0x001f, "a control character"},    {0x007f, 0x009f, "a control character"},
    {0x00a0, 0x00a0, "a no-break space"},       {0x00ad, 0x00ad, "a soft hyphen"},
    {0x1680, 0x1680, "a Unicode space"},        {0x2000, 0x200a, "a Unicode space"},
    {0x200b, 0x200f, "an invisible character"}, {0x2010, 0x2015, "a typographic dash"},
    {0x2018, 0x201f, "a typographic quote"},    {0x2028, 0x202e, "an invisible character"},
    {0x202f, 0x202f, "a no-break space"},       {0x205f, 0x205f, "a Unicode space"},
    {0x2060, 0x206f, "an invisible character"}, {0x2212, 0x2212, "a typographic dash"},
    {0x3000, 0x3000, "a Unicode space"},        {0xfeff, 0xfeff, "a byte order mark"},
    {0xff01, 0xff5e, "a full-width character"},
};

/* Takes the byte order mark, if any, from `bytes`. */
static void detect_encoding(kt_text *text, kt_span *bytes)
{
    for (size_t i = 0; i < KT_COUNT(byte_order_marks); i++) {
        if (kt_span_starts(*bytes, byte_order_marks[i].mark)) {
            text->encoding = byte_order_marks[i].encoding;
            text->has_bom = true;
            *bytes = kt_span_skip(*bytes, strlen(byte_order_marks[i].mark));
            return;
        }
    }
    /* A pool file starts with ASCII, which in UTF-16 is a byte and a zero. */
    if (bytes->length >= 2 && (bytes->start[0] == 0) != (bytes->start[1] == 0))
        text->encoding = bytes->start[0] == 0 ? KT_UTF16_BE : KT_UTF16_LE;
}

static uint32_t utf16_unit(kt_span bytes, size_t at, kt_encoding encoding)
{
    uint32_t first = (uint8_t)bytes.start[at];
    uint32_t second = (uint8_t)bytes.start[at + 1];
    return encoding == KT_UTF16_BE ? first << 8 | second : second << 8 | first;
}

static bool convert_utf16(kt_buffer *utf8, kt_span bytes, kt_encoding encoding)
{
    if (bytes.length % 2 != 0)
        return false;
    for (size_t at = 0; at < bytes.length; at += 2) {
        uint32_t unit = utf16_unit(bytes, at, encoding);
        if (unit >= 0xd800 && unit <= 0xdfff) {
            at += 2;
            uint32_t low = at < bytes.length ? utf16_unit(bytes, at, encoding) : 0;
            if (unit > 0xdbff || low < 0xdc00 || low > 0xdfff)
                return false;
            unit = 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00);
        }
        kt_utf8_append(utf8, unit);
    }
    return true;
}

static ketama_status refuse_nul(kt_span utf8, const char *path, ketama_diag *diag)
{
    if (!kt_span_has_char(utf8, '\0'))
        return KETAMA_OK;
    kt_line line = {0};
    while (kt_text_next_line(&utf8, &line) && !kt_span_has_char(line.content, '\0'))
        continue;
    return kt_fail_line(
        diag, path, line.number,
        "this line has a NUL byte: the file is damaged, or is not UTF-8 or UTF-16 text");
}

ketama_status kt_text_decode(kt_text *text, kt_span bytes, const char *path, ketama_diag *diag)
{
    *text = (kt_text){0};
    detect_encoding(text, &bytes);
    text->utf8 = bytes;
    if (text->encoding != KT_UTF8) {
        if (!convert_utf16(&text->converted, bytes, text->encoding))
            return kt_fail_line(
                diag, path, 0,
                "the file starts as UTF-16 but is truncated or damaged; save it again as UTF-8");
        if (text->converted.failed)
            return kt_fail_memory(diag);
        text->utf8 = kt_buffer_span(&text->converted);
    }
    return refuse_nul(text->utf8, path, diag);
}

void kt_text_clear(kt_text *text)
{
    kt_buffer_clear(&text->converted);
    *text = (kt_text){0};
}

bool kt_text_next_line(kt_span *rest, kt_line *line)
{
    if (rest->length == 0)
        return false;
    size_t length = 0;
    while (length < rest->length && rest->start[length] != '\n' && rest->start[length] != '\r')
        length++;
    kt_span after = kt_span_skip(*rest, length);
    line->content = (kt_span){rest->start, length};
    line->ending =
        (kt_span){after.start, kt_span_starts(after, "\r\n") ? 2 : KT_MIN(after.length, 1)};
    line->number++;
    *rest = kt_span_skip(after, line->ending.length);
    return true;
}

static const char *describe_deceiver(uint32_t code_point)
{
    for (size_t i = 0; i < KT_COUNT(deceivers); i++) {
        if (code_point >= deceivers[i].first && code_point <= deceivers[i].last)
            return deceivers[i].description;
    }
    return NULL;
}

const char *kt_text_deceiver_in(kt_span word)
{
    const char *description = NULL;
    while (word.length > 0 && description == NULL) {
        uint32_t code_point = 0;
        size_t length = kt_utf8_decode(word, &code_point);
        description = length > 0 && code_point != '\t' ? describe_deceiver(code_point) : NULL;
        word = kt_span_skip(word, KT_MAX(length, 1));
    }
    return description;
}

kt_span kt_text_without_comment(kt_span text)
{
    text = kt_span_trim(text);
    for (size_t i = 1; i < text.length; i++) {
        if (text.start[i] == '#' && kt_is_blank(text.start[i - 1]))
            text.length = i;
    }
    return kt_span_trim(text);
}

ketama_status kt_text_check_word(kt_span word, bool ascii_only, const char *path, unsigned line,
                                 ketama_diag *diag)
{
    for (size_t at = 0, length = 1; at < word.length; at += length, length = 1) {
        if (word.start[at] >= ' ' && word.start[at] <= '~')
            continue;
        uint32_t code_point = 0;
        length = kt_utf8_decode(kt_span_skip(word, at), &code_point);
        const char *description = describe_deceiver(code_point);
        if (length > 0 && description == NULL && !ascii_only)
            continue;
        if (kt_find_password(word).length > 0)
            return kt_fail_line(diag, path, line, "bad word \"%s\": " KT_PASSWORD_ADVICE,
                                kt_shown(word));
        kt_span before = {word.start, at};
        if (length == 0)
            return kt_fail_line(
                diag, path, line,
                "byte 0x%02X after \"%.*s\" is not valid UTF-8; save the file as UTF-8",
                (uint8_t)word.start[at], KT_SPAN_ARGS(before));
        if (code_point < ' ' || code_point == 0x7f)
            return kt_fail_line(diag, path, line, "%s (U+%04X), shown as ? in \"%.*s\"; delete it",
                                description, (unsigned)code_point, KT_SPAN_ARGS(word));
        return kt_fail_line(diag, path, line, "%s (U+%04X) in \"%.*s\"; retype it in plain ASCII",
                            description != NULL ? description : "a non-ASCII character",
                            (unsigned)code_point, KT_SPAN_ARGS(word));
    }
    return KETAMA_OK;
}
