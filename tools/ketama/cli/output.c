#include "cli/output.h"

#include "base/secret.h"
#include "base/utf8.h"
#include "config/address.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

enum { MESSAGE_SIZE = 2048 };

void *cli_need(void *allocated)
{
    if (allocated == NULL) {
        fputs("ketama: out of memory\n", stderr);
        exit(CLI_BAD_INPUT);
    }
    return allocated;
}

char *cli_without_passwords(kt_span text)
{
    size_t size = text.length * strlen(KT_HIDDEN) + 1;
    char *shown = cli_need(malloc(size));
    kt_hide_passwords(text, shown, size);
    return shown;
}

static bool is_control(uint32_t code_point)
{
    return code_point < ' ' || (code_point >= 0x7f && code_point <= 0x9f);
}

/* The length of the start of `text` that needs no escape. */
static size_t clean_prefix(kt_span text, bool controls_are_clean)
{
    size_t clean = 0;
    while (clean < text.length) {
        uint32_t code_point = 0;
        size_t length = kt_utf8_decode(kt_span_skip(text, clean), &code_point);
        if (length == 0 || (is_control(code_point) && !controls_are_clean))
            break;
        clean += length;
    }
    return clean;
}

bool cli_is_printable(kt_span text)
{
    return clean_prefix(text, false) == text.length;
}

/* Results hold keys, which may look like any login or web address and must come out whole. So only
 * what starts as a server's URL does is searched for a password. Text of several lines is a file
 * for another program, and is left alone too. NULL if there is none. */
static const char *server_url_with_password(kt_span text)
{
    if (!kt_is_url_with_password(text) || memchr(text.start, '\n', text.length) != NULL)
        return NULL;
    for (kt_span rest = text; rest.length > 0; rest = kt_span_skip(rest, 1)) {
        if (kt_address_without_scheme(rest).start != rest.start)
            return rest.start;
    }
    return NULL;
}

static void append_escaped(kt_buffer *safe, kt_span text, bool controls_are_clean)
{
    for (;;) {
        size_t clean = clean_prefix(text, controls_are_clean);
        kt_buffer_append(safe, text.start, clean);
        if (clean == text.length)
            break;
        kt_buffer_printf(safe, "\\x%02x", (uint8_t)text.start[clean]);
        text = kt_span_skip(text, clean + 1);
    }
}

static kt_buffer escaped(kt_span text, bool controls_are_clean)
{
    kt_buffer safe = {0};
    const char *url = server_url_with_password(text);
    append_escaped(&safe, url != NULL ? kt_span_between(text.start, url) : text,
                   controls_are_clean);
    if (url != NULL) {
        char *shown = cli_without_passwords(kt_span_between(url, kt_span_end(text)));
        append_escaped(&safe, kt_span_of(shown), controls_are_clean);
        free(shown);
    }
    cli_need(safe.failed ? NULL : safe.data);
    return safe;
}

void cli_put_text(FILE *out, kt_span text)
{
    kt_buffer safe = escaped(text, false);
    fwrite(safe.data, 1, safe.length, out);
    kt_buffer_clear(&safe);
}

void cli_put_shell_word(FILE *out, const char *word)
{
    bool plain = word[0] != '\0';
    for (const char *at = word; *at != '\0'; at++)
        plain = plain && (isalnum((unsigned char)*at) || strchr("./_-", *at) != NULL);
    fputs(plain ? "" : "'", out);
    kt_span part;
    for (kt_span rest = kt_span_of(word); kt_span_split(rest, '\'', &part, &rest);) {
        cli_put_text(out, part);
        fputs("'\\''", out);
    }
    cli_put_text(out, part);
    fputs(plain ? "" : "'", out);
}

json_t *cli_json_text(kt_span text)
{
    kt_buffer safe = escaped(text, true);
    json_t *string = json_stringn(safe.data, safe.length);
    kt_buffer_clear(&safe);
    return cli_need(string);
}

void cli_print_json(json_t *value)
{
    json_dumpf(cli_need(value), stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(value);
}

void cli_say(const char *prefix, const char *format, va_list args)
{
    char message[MESSAGE_SIZE];
    vsnprintf(message, sizeof message, format, args);
    char shown[MESSAGE_SIZE];
    kt_hide_passwords(kt_span_of(message), shown, sizeof shown);
    fflush(stdout); /* keeps the two streams in order when they share a pipe */
    /* In one write, so that no other process's output lands inside it. */
    kt_buffer safe = escaped(kt_span_of(shown), false);
    fprintf(stderr, "%s%s\n", prefix, safe.data);
    kt_buffer_clear(&safe);
}

cli_exit cli_fail(cli_exit status, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    cli_say("ketama: ", format, args);
    va_end(args);
    return status;
}

void cli_warn(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    cli_say("warning: ", format, args);
    va_end(args);
}

void cli_note(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    cli_say("note: ", format, args);
    va_end(args);
}

static cli_exit exit_for(ketama_status status)
{
    switch (status) {
    case KETAMA_NOT_FOUND:
    case KETAMA_EXISTS:
        return CLI_NEGATIVE;
    case KETAMA_BAD_KEY:
    case KETAMA_BAD_CONFIG:
    case KETAMA_BAD_ARGUMENT:
    case KETAMA_IO_ERROR:
    case KETAMA_NO_MEMORY:
        return CLI_BAD_INPUT;
    default:
        return CLI_SERVER_FAILED;
    }
}

cli_exit cli_fail_with(ketama_status status, const ketama_diag *diag)
{
    return cli_fail(exit_for(status), "%s", diag->message);
}

const char *cli_style_code(FILE *out, cli_style style)
{
    static const char *const codes[] = {
        [CLI_PLAIN] = "\033[0m", [CLI_BOLD] = "\033[1m",     [CLI_DIM] = "\033[2m",
        [CLI_GOOD] = "\033[32m", [CLI_CAUTION] = "\033[33m", [CLI_BAD] = "\033[31m",
    };
    const char *no_color = getenv("NO_COLOR");
    return isatty(fileno(out)) && (no_color == NULL || no_color[0] == '\0') ? codes[style] : "";
}
