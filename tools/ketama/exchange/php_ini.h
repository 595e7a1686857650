/* PHP's settings, in any of the forms that they come in:
 *
 *     NAME = VALUE                    php.ini and .user.ini
 *     php_admin_value[NAME] = VALUE   a PHP-FPM pool
 *     php_value NAME VALUE            Apache
 *     NAME => VALUE => DEFAULT        the output of `php -i`
 */
#ifndef CLI_EXCHANGE_PHP_INI_H
#define CLI_EXCHANGE_PHP_INI_H

#include "config/text.h"

typedef struct cli_ini_setting {
    kt_span name;
    kt_span value;   /* without quotes or a comment */
    kt_span scope;   /* the FPM pool, [PATH=] or [HOST=] that it is for; empty if for all of PHP */
    unsigned line;   /* 0 for a setting that is not there */
    bool overrides;  /* it is not php.ini's own */
    bool unbalanced; /* a quote is not closed, or text follows it */
} cli_ini_setting;

/* Starts zeroed but for `rest`. */
typedef struct cli_ini {
    kt_span rest;
    kt_line line;
    kt_span section;
} cli_ini;

/* Passes over every line that is no setting. */
bool cli_ini_next(cli_ini *ini, cli_ini_setting *setting);

/* As PHP reads a switch: on, yes, true, or a number other than 0. */
bool cli_ini_is_on(kt_span value);

#endif
