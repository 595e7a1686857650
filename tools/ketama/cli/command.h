/* A command is a row that gives its usage, its help and the function that runs it. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "base/clock.h"
#include "cli/exit.h"

enum { CLI_OPTION_LIMIT = 32, CLI_ANY_NUMBER = INT32_MAX };

typedef struct cli_option {
    const char *name; /* without dashes */
    /* What help calls its value; NULL for a flag. With "..." it may be given again, and spaces then
     * join the values; cli_value_at() keeps them apart. */
    const char *value;
    const char *help;
} cli_option;

/* Rows that many commands have. --config is also -c. */
#define CLI_CONFIG_OPTION                                                                      \
    {                                                                                          \
        "config", "FILE",                                                                      \
            "the pool file (default: $KETAMA_CONF, then ./ketama.conf, then /etc/ketama.conf)" \
    }
#define CLI_JSON_OPTION                          \
    {                                            \
        "json", NULL, "print the result as JSON" \
    }

typedef struct cli_call cli_call;

/* One use of an option. */
typedef struct cli_use {
    int row;
    const char *value;
} cli_use;

typedef struct cli_command {
    const char *name;     /* one word, or two as in "server add" */
    const char *operands; /* as usage shows them; NULL or "" for none */
    size_t least_operands;
    size_t most_operands;
    bool options_come_first; /* the first operand ends them: the rest are another program's */
    const char *summary;     /* a short line for the list of commands */
    /* Help wraps it. A newline ends a paragraph, and "TERM\tmeaning" is an item of a list. */
    const char *description;
    const char *example; /* one or more lines */
    cli_option options[CLI_OPTION_LIMIT];
    cli_exit (*run)(const cli_call *call);
} cli_command;

struct cli_call {
    const cli_command *command;
    const char *const *operands;
    size_t operand_count;
    const char *values[CLI_OPTION_LIMIT]; /* by the option's row; NULL if it was not given */
    cli_use *uses;                        /* in the order of the command line */
    size_t use_count;
};

/* The commands of one folder, under their heading in the help. Neighbours may share one. */
typedef struct cli_group {
    const char *title;
    const cli_command *const *commands;
    size_t count;
} cli_group;

/* The index of an option among the command's, or -1. */
int cli_option_row(const cli_command *command, const char *name);
bool cli_has_option(const cli_command *command, const char *name);

/* The value of an option, or NULL if it was not given. */
const char *cli_value(const cli_call *call, const char *name);
bool cli_flag(const cli_call *call, const char *name);

/* Each value of an option that may be given again, counted from 0; NULL past the last. */
const char *cli_value_at(const cli_call *call, const char *name, size_t index);

/* These leave the result alone if the option was not given. They report a bad value and return
 * false. A size or a duration is written as in a pool file, such as 256MiB or 30s. */
bool cli_number(const cli_call *call, const char *name, uint64_t least, uint64_t most,
                uint64_t *number);
bool cli_size_value(const cli_call *call, const char *name, uint64_t least, uint64_t most,
                    uint64_t *bytes);
bool cli_duration(const cli_call *call, const char *name, kt_time *duration);
bool cli_share(const cli_call *call, const char *name, double *share); /* 5% or 0.05 */

/* Reports bad usage and returns false if both options were given. */
bool cli_not_both(const cli_call *call, const char *name, const char *other);

/* Reports bad usage, with a pointer to the command's help. Returns CLI_BAD_INPUT. */
cli_exit cli_usage_error(const cli_command *command, const char *format, ...) KT_PRINTF(2);

/* The pool file to use. If there is none, says where it looked and returns NULL. */
const char *cli_config_path(const cli_call *call);

#endif
