#include "exchange/input.h"

#include "base/secret.h"
#include "config/file.h"
#include "exchange/remarks.h"

#include <stdio.h>

static ketama_status read_standard_input(kt_buffer *bytes, ketama_diag *diag)
{
    char block[BUFSIZ];
    while (!feof(stdin) && !ferror(stdin) && bytes->length <= KT_FILE_LIMIT && !bytes->failed)
        kt_buffer_append(bytes, block, fread(block, 1, sizeof block, stdin));
    if (ferror(stdin))
        return kt_fail(diag, KETAMA_IO_ERROR, "cannot read standard input: %s", strerror(errno));
    if (bytes->length > KT_FILE_LIMIT)
        return kt_fail(diag, KETAMA_BAD_CONFIG,
                       "the input is larger than the limit of 16 MiB; " CLI_WRONG_FILE_ADVICE);
    return bytes->failed ? kt_fail_memory(diag) : KETAMA_OK;
}

/* Files that are joined keep the byte order marks that each began with. */
static ketama_status drop_inner_marks(kt_span text, kt_buffer *joined, ketama_diag *diag)
{
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        kt_span whole = kt_span_between(line.content.start, text.start);
        while (kt_span_starts(whole, KT_UTF8_BOM))
            whole = kt_span_skip(whole, strlen(KT_UTF8_BOM));
        kt_buffer_append(joined, whole.start, whole.length);
    }
    return joined->failed ? kt_fail_memory(diag) : KETAMA_OK;
}

ketama_status cli_read_input(cli_builder *builder, const char *operand, kt_buffer *utf8)
{
    bool piped = strcmp(operand, "-") == 0;
    builder->path = piped ? "<stdin>" : operand;
    kt_buffer bytes = {0};
    kt_text text = {0};
    ketama_status status = piped ? read_standard_input(&bytes, builder->diag)
                                 : kt_file_read(operand, &bytes, NULL, builder->diag);
    if (status == KETAMA_OK)
        status = kt_text_decode(&text, kt_buffer_span(&bytes), builder->path, builder->diag);
    if (status == KETAMA_OK)
        status = drop_inner_marks(text.utf8, utf8, builder->diag);
    kt_text_clear(&text);
    kt_buffer_clear(&bytes);
    return status;
}

/* A message quotes a piece of the line at fault, and in a piece nothing can tell a password. */
void cli_withhold_password(const cli_builder *builder, kt_span text)
{
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        if (line.number == builder->diag->line && kt_find_password(line.content).length > 0)
            cli_refuse_password(builder, line.number);
    }
}
