/* Refusing a server's line, or a word of one, without showing a password. A bare USER:PASSWORD has
 * no mark to know it by, so whatever may be one is hidden. */
#ifndef KT_CONFIG_LOGIN_H
#define KT_CONFIG_LOGIN_H

#include "base/secret.h"

/* Whether an @ or a password= marks a password in `text`, and the error that says so. */
bool kt_has_password(kt_span text);
ketama_status kt_refuse_password(kt_span text, const char *path, unsigned line, ketama_diag *diag);

/* All of `word`, or its start up to the first colon that no evident port follows. */
kt_span kt_before_login(kt_span word);

static inline bool kt_may_hold_login(kt_span word)
{
    return kt_before_login(word).length < word.length;
}

/* Writes `WHAT "START***": FAULT`, and where a login goes. `start` is the part of `word` that may
 * be shown. A character that deceives is named in place of `fault`, since the reader cannot see it.
 */
ketama_status kt_refuse_login(const char *what, kt_span word, kt_span start, const char *fault,
                              const char *path, unsigned line, ketama_diag *diag);

#endif
