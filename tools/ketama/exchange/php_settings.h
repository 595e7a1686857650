/* The settings of PHP's sessions that are in force, of all that an input has. */
#ifndef CLI_EXCHANGE_PHP_SETTINGS_H
#define CLI_EXCHANGE_PHP_SETTINGS_H

#include "exchange/builder.h"
#include "exchange/php_ini.h"

typedef enum cli_session_id {
    CLI_SESSION_HANDLER,
    CLI_SESSION_PATH,
    CLI_SESSION_CONSISTENT,
    CLI_SESSION_RING,
    CLI_SESSION_PREFIX,
    CLI_SESSION_REPLICAS,
    CLI_SESSION_EJECTS,
    CLI_SESSION_PASSWORD,
    CLI_SESSION_MEMCACHE_PATH,
    CLI_SESSION_STRATEGY,
    CLI_SESSION_FUNCTION,
    CLI_SESSION_REDUNDANCY,
    CLI_SESSION_SETTINGS
} cli_session_id;

typedef struct cli_session {
    cli_builder *builder;
    cli_ini_setting settings[CLI_SESSION_SETTINGS];
} cli_session;

const char *cli_session_name(cli_session_id id);

bool cli_session_has_setting(kt_span text);

/* Takes `text` for the value of session.save_path alone. Returns the number of a line that is one
 * too many for that, or 0. */
unsigned cli_session_bare_path(kt_span text, kt_line *path);

/* Fills in every setting, with PHP's default if `text` lacks it. */
ketama_status cli_session_gather(cli_session *reader, kt_span text);

#endif
