/* From a file's bytes to lines of UTF-8, however an editor saved them. */
#ifndef KT_CONFIG_TEXT_H
#define KT_CONFIG_TEXT_H

#include "base/buffer.h"

#define KT_UTF8_BOM "\xef\xbb\xbf"

typedef enum kt_encoding { KT_UTF8, KT_UTF16_LE, KT_UTF16_BE } kt_encoding;

typedef struct kt_text {
    kt_span utf8; /* without a byte order mark; points into the bytes given, or into `converted` */
    kt_encoding encoding;
    bool has_bom;
    kt_buffer converted;
} kt_text;

/* `path` only names the file in a message, and may be NULL. Clear `text` either way. */
KT_SHARED ketama_status kt_text_decode(kt_text *text, kt_span bytes, const char *path,
                                       ketama_diag *diag);
void kt_text_clear(kt_text *text);

typedef struct kt_line {
    kt_span content;
    kt_span ending; /* LF, CRLF, CR, or empty at the end of the file */
    unsigned number;
} kt_line;

/* Takes the next line from `rest` and counts it in `line`, which starts zeroed. */
KT_SHARED bool kt_text_next_line(kt_span *rest, kt_line *line);

/* What the first character is that hides or deceives, such as "a no-break space", or NULL. */
const char *kt_text_deceiver_in(kt_span word);

/* All before the first # that follows a blank. Any other # may be a value's. */
kt_span kt_text_without_comment(kt_span text);

/* Refuses a word with a character that hides or deceives: a control, a Unicode space, something
 * invisible, or broken UTF-8. With `ascii_only`, it refuses every letter outside ASCII too. */
ketama_status kt_text_check_word(kt_span word, bool ascii_only, const char *path, unsigned line,
                                 ketama_diag *diag);

#endif
