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
    unsigned block;  /* the line that opens the innermost Apache block around it, or 0 */
    unsigned line;   /* 0 for a setting that is not there */
    bool overrides;  /* it is not php.ini's own */
    bool unbalanced; /* a quote is not closed, or text follows it */
    bool has_operator; /* outside quotes, where PHP would work it out */
} cli_ini_setting;

enum { CLI_INI_DEPTH = 8 }; /* of Apache blocks; any deeper has a number to each line */

/* Starts zeroed but for `rest`. */
typedef struct cli_ini {
    kt_span rest;
    kt_line line;
    kt_span section;
    unsigned blocks[CLI_INI_DEPTH]; /* the lines that open the Apache blocks around `line` */
    size_t depth;
} cli_ini;

/* Skips every line that is no setting. */
bool cli_ini_next(cli_ini *ini, cli_ini_setting *setting);

/* True if the line that was read last is within that block, as all are within block 0. */
bool cli_ini_is_within(const cli_ini *ini, unsigned block);

bool cli_ini_has_section(kt_span text, const char *name);

/* As PHP reads a switch: on, yes, true, or what starts with a number other than 0. */
bool cli_ini_is_on(kt_span value);

#endif
