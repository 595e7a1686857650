/* Putting one question to every server of a routed handle. */
#ifndef KT_STAND_IN_SURVEY_H
#define KT_STAND_IN_SURVEY_H

#include "stand-in/errors.h"

typedef struct kt_survey {
    kt_server_list *servers; /* the handle's; each has its result */
    kt_reply *replies;       /* for each of them, a line "NAME VALUE" for each statistic */
} kt_survey;

/* Sends `command` and its `argument`, which may be NULL. Returns MEMCACHED_SOME_ERRORS if a server
 * failed, and MEMCACHED_INVALID_ARGUMENTS if one did not understand. If none was asked, `replies`
 * is NULL. Clear the survey either way. */
memcached_return_t kt_survey_take(kt_survey *survey, kt_routed_handle *routed, const char *command,
                                  const char *argument);

void kt_survey_clear(kt_survey *survey);

#endif
