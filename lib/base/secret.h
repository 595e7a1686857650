/* Hiding passwords in text that is about to be shown. When in doubt it hides too much. */
#ifndef KT_BASE_SECRET_H
#define KT_BASE_SECRET_H

#include "base/span.h"

#define KT_HIDDEN "***"

#define KT_SASL_ADVICE \
    "save USER:PASSWORD in a separate file, and add \"#: sasl-file = FILE\" to the pool file"
#define KT_PASSWORD_ADVICE "a password does not belong here; " KT_SASL_ADVICE

/* The first password in `text`, or an empty span at its end. It knows SCHEME://USER:PASSWORD@HOST,
 * also without the scheme or cut short before the @; HOST:PORT:USER:PASSWORD, also with a blank
 * before the user; and password=PASSWORD with its like. A password may hold any character, so it
 * runs to the last @, or to the end of the text. */
kt_span kt_find_password(kt_span text);

/* True for a URL with a password. A path or a name may look like one that has no scheme. */
bool kt_is_url_with_password(kt_span text);

/* Copies `text` to `room` with KT_HIDDEN for each password, cut to fit and terminated. Returns
 * `room`, which must not overlap `text`. */
KT_SHARED const char *kt_hide_passwords(kt_span text, char *room, size_t size);

/* The same for a "%s" in a message; it lasts for the block. Give it a whole line or operand, since
 * a word cut from one may no longer show that it is a password. */
#define kt_shown(span) kt_hide_passwords(span, (char[KT_SHOWN_SIZE]){0}, KT_SHOWN_SIZE)
enum { KT_SHOWN_SIZE = 301 };

/* All that comes before the first password. It is what to show of a text that may have been cut,
 * or may be a bare USER:PASSWORD: there, even what follows the last @ can be the password's. */
static inline kt_span kt_before_password(kt_span text)
{
    return kt_span_between(text.start, kt_find_password(text).start);
}

/* False if what follows a colon is too unlike a port to be a slip in one, as in USER:PASSWORD. */
bool kt_resembles_port(kt_span text);

/* True if what follows a colon is ${PORT} or its like, which a template should have replaced. */
bool kt_starts_with_variable(kt_span text);

#endif
