#include "cli/arguments.h"

#include "base/buffer.h"
#include "base/secret.h"
#include "base/suggest.h"
#include "cli/help.h"
#include "cli/output.h"

#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

enum { FIRST_ROW = 256, OPERAND = 1 };

static cli_exit refuse_option(const cli_command *command, const char *argument)
{
    kt_span value;
    kt_suggestion suggestion = {0};
    kt_span_split(kt_span_of(argument + strspn(argument, "-")), '=', &suggestion.typed, &value);
    /* The value is left out: that of --auth or --sasl would be a password. */
    kt_span option = kt_span_between(argument, kt_span_end(suggestion.typed));
    for (size_t row = 0; row < CLI_OPTION_LIMIT && command->options[row].name != NULL; row++)
        kt_suggestion_offer(&suggestion, command->options[row].name);
    kt_suggestion_offer(&suggestion, "help");
    if (suggestion.best != NULL && kt_span_starts(option, "--") &&
        kt_span_is(kt_span_skip(option, strlen("--")), suggestion.best))
        return cli_usage_error(command, "--%s takes no value", suggestion.best);

    char shown[KT_SHOWN_SIZE];
    snprintf(shown, sizeof shown, "%.*s%s", KT_SPAN_ARGS(option),
             value.length > 0 ? "=" KT_HIDDEN : "");
    if (suggestion.best != NULL)
        return cli_usage_error(command, "unknown option %s; did you mean --%s?", shown,
                               suggestion.best);
    return cli_usage_error(
        command, "unknown option %s%s", shown,
        command->most_operands > 0 ? " (put -- before an argument that starts with a dash)" : "");
}

/* getopt_long() takes any prefix of an option, which a later option could make ambiguous. */
static bool is_spelled_out(const char *argument, const char *name)
{
    return argument[1] != '-' || strncmp(argument + 2, name, strlen(name)) == 0;
}

static void describe_options(const cli_command *command, struct option *table)
{
    for (int row = 0; row < CLI_OPTION_LIMIT && command->options[row].name != NULL; row++) {
        const cli_option *option = &command->options[row];
        *table++ =
            (struct option){option->name, option->value != NULL ? required_argument : no_argument,
                            NULL, FIRST_ROW + row};
    }
    *table = (struct option){"help", no_argument, NULL, 'h'};
}

/* `check` takes the pool file as an operand, so people expect the other commands to. */
static cli_exit refuse_operand(const cli_call *call, const char *operand)
{
    bool may_be_pool_file = cli_has_option(call->command, "config") && !cli_flag(call, "config") &&
                            access(operand, F_OK) == 0;
    return cli_usage_error(call->command, "unexpected argument \"%s\"%s", operand,
                           may_be_pool_file ? "; if it is the pool file, put -c before it" : "");
}

static cli_exit check_and_run(const cli_call *call)
{
    const cli_command *command = call->command;
    if (call->operand_count < command->least_operands)
        return cli_usage_error(command, "%s needs %s", command->name, command->operands);
    if (call->operand_count > command->most_operands)
        return refuse_operand(call, call->operands[command->most_operands]);
    return command->run(call);
}

static void take_value(cli_call *call, int row, kt_buffer *repeated)
{
    const char *name = call->command->options[row].value;
    call->values[row] = name != NULL ? optarg : "";
    call->uses[call->use_count++] = (cli_use){row, call->values[row]};
    if (name != NULL && strstr(name, "...") != NULL) {
        kt_buffer_printf(repeated, "%s%s", repeated->length > 0 ? " " : "", optarg);
        call->values[row] = cli_need(repeated->failed ? NULL : repeated->data);
    }
}

static cli_exit parse_and_run(const cli_command *command, int count, char **arguments,
                              kt_buffer repeated[CLI_OPTION_LIMIT], cli_use *uses)
{
    struct option table[CLI_OPTION_LIMIT + 2] = {0};
    describe_options(command, table);

    /* Operands gather at the front of `arguments`, behind what getopt_long() has read. */
    cli_call call = {.command = command, .operands = (const char *const *)arguments, .uses = uses};
    while (optind < count) {
        const char *argument = arguments[optind];
        int found = getopt_long(count, arguments, "-:hc:", table, NULL);
        int row = found == 'c' ? cli_option_row(command, "config") : found - FIRST_ROW;
        if (found == -1)
            break;
        if (found == 'h')
            return cli_print_command_help(command);
        if (found == ':')
            return cli_usage_error(command, "%s needs a value", argument);
        if (found == OPERAND)
            arguments[call.operand_count++] = optarg;
        else if (row < 0 || !is_spelled_out(argument, command->options[row].name))
            return refuse_option(command, argument);
        else
            take_value(&call, row, &repeated[row]);
        if (found == OPERAND && command->options_come_first)
            break;
    }
    while (optind < count)
        arguments[call.operand_count++] = arguments[optind++];
    return check_and_run(&call);
}

cli_exit cli_run(const cli_command *command, int count, char **arguments)
{
    kt_buffer repeated[CLI_OPTION_LIMIT] = {0};
    cli_use *uses = cli_need(calloc((size_t)count, sizeof *uses));
    cli_exit status = parse_and_run(command, count, arguments, repeated, uses);
    free(uses);
    for (size_t row = 0; row < CLI_OPTION_LIMIT; row++)
        kt_buffer_clear(&repeated[row]);
    return status;
}
