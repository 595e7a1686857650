#include "cli/key_input.h"

#include "base/diag.h"
#include "cli/output.h"
#include "config/text.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct reader {
    cli_key_visitor *visit;
    void *context;
    bool stopped;
    bool past_first_line;
    bool warned_of_blanks;
    cli_key_batch batch;
    size_t held; /* bytes of a line that has not ended yet */
    char block[CLI_KEY_BLOCK];
} reader;

static void hand_over(reader *in, bool is_last_at_hand)
{
    in->batch.is_last_at_hand = is_last_at_hand;
    in->stopped = in->stopped || !in->visit(in->context, &in->batch);
    in->batch.count = 0;
}

static void take_line(reader *in, kt_span line)
{
    size_t visible = kt_span_trim(line).length;
    if (visible == 0)
        return;
    if (visible < line.length && !in->warned_of_blanks) {
        cli_warn("the key \"%.*s\" starts or ends with white space, which counts as part of the "
                 "key; strip it from the input if that is a mistake",
                 KT_SPAN_ARGS(line));
        in->warned_of_blanks = true;
    }
    in->batch.keys[in->batch.count] = line.start;
    in->batch.lengths[in->batch.count] = line.length;
    if (++in->batch.count == CLI_KEY_BATCH)
        hand_over(in, false);
}

/* Takes the lines that have ended, and moves what is left to the front of the block. */
static void take_lines(reader *in, kt_span rest)
{
    for (const char *end; (end = memchr(rest.start, '\n', rest.length)) != NULL;) {
        take_line(in, kt_span_between(rest.start, end));
        rest = kt_span_between(end + 1, kt_span_end(rest));
        in->past_first_line = true;
    }
    hand_over(in, true);
    memmove(in->block, rest.start, rest.length);
    in->held = rest.length;
}

/* CRLF becomes a line end and a blank line, so one search serves every convention. */
static void unify_line_ends(char *start, const char *end)
{
    while ((start = memchr(start, '\r', (size_t)(end - start))) != NULL)
        *start++ = '\n';
}

static bool starts_as_utf16(kt_span text)
{
    return kt_span_starts(text, "\xff\xfe") || kt_span_starts(text, "\xfe\xff") ||
           (text.length >= 4 && ((text.start[0] == 0 && text.start[2] == 0) ||
                                 (text.start[1] == 0 && text.start[3] == 0)));
}

static cli_exit read_blocks(reader *in, int descriptor)
{
    for (bool ended = false; !ended && !in->stopped;) {
        if (in->held == CLI_KEY_BLOCK)
            return cli_fail(CLI_BAD_INPUT,
                            "a line of the input is %d KiB or longer; give one key per line",
                            CLI_KEY_BLOCK >> 10);
        char *fresh = in->block + in->held;
        ssize_t got = read(descriptor, fresh, CLI_KEY_BLOCK - in->held);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return cli_fail(CLI_BAD_INPUT, "cannot read the keys: %s", kt_errno_text(errno));
        ended = got == 0;
        if (ended)
            fresh[got++] = '\n';
        unify_line_ends(fresh, fresh + got);

        kt_span text = kt_span_between(in->block, fresh + got);
        if (!in->past_first_line && starts_as_utf16(text))
            return cli_fail(CLI_BAD_INPUT,
                            "the keys are in UTF-16; convert them with `iconv -f utf-16 -t utf-8`");
        bool marked = !in->past_first_line && kt_span_starts(text, KT_UTF8_BOM);
        take_lines(in, kt_span_skip(text, marked ? strlen(KT_UTF8_BOM) : 0));
    }
    return CLI_DONE;
}

cli_exit cli_read_keys(int descriptor, cli_key_visitor *visit, void *context)
{
    reader *in = cli_need(calloc(1, sizeof *in));
    in->visit = visit;
    in->context = context;
    cli_exit status = read_blocks(in, descriptor);
    free(in);
    return status;
}
