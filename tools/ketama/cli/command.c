#include "cli/command.h"

#include "cli/output.h"
#include "config/directive.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

int cli_option_row(const cli_command *command, const char *name)
{
    for (int row = 0; row < CLI_OPTION_LIMIT && command->options[row].name != NULL; row++) {
        if (strcmp(command->options[row].name, name) == 0)
            return row;
    }
    return -1;
}

bool cli_has_option(const cli_command *command, const char *name)
{
    return cli_option_row(command, name) >= 0;
}

const char *cli_value(const cli_call *call, const char *name)
{
    int row = cli_option_row(call->command, name);
    return row >= 0 ? call->values[row] : NULL;
}

bool cli_flag(const cli_call *call, const char *name)
{
    return cli_value(call, name) != NULL;
}

const char *cli_value_at(const cli_call *call, const char *name, size_t index)
{
    int row = cli_option_row(call->command, name);
    for (size_t i = 0; i < call->use_count; i++) {
        if (call->uses[i].row == row && index-- == 0)
            return call->uses[i].value;
    }
    return NULL;
}

bool cli_number(const cli_call *call, const char *name, uint64_t least, uint64_t most,
                uint64_t *number)
{
    const char *text = cli_value(call, name);
    if (text == NULL || (kt_span_to_number(kt_span_of(text), most, number) && *number >= least))
        return true;
    cli_usage_error(call->command,
                    "--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", name,
                    least, most, text);
    return false;
}

static bool read_size(kt_span text, uint64_t *bytes)
{
    int64_t size = 0;
    bool valid =
        kt_span_trim(text).length == text.length && kt_read_quantity(KT_VALUE_SIZE, text, &size);
    *bytes = (uint64_t)size;
    return valid;
}

bool cli_size_value(const cli_call *call, const char *name, uint64_t least, uint64_t most,
                    uint64_t *bytes)
{
    const char *text = cli_value(call, name);
    if (text == NULL || (read_size(kt_span_of(text), bytes) && *bytes >= least && *bytes <= most))
        return true;
    cli_usage_error(call->command,
                    "--%s takes a size such as 64MiB, from %" PRIu64 " to %" PRIu64
                    " bytes, not \"%s\"",
                    name, least, most, text);
    return false;
}

bool cli_duration(const cli_call *call, const char *name, kt_time *duration)
{
    const char *text = cli_value(call, name);
    if (text == NULL || kt_read_quantity(KT_VALUE_DURATION, kt_span_of(text), duration))
        return true;
    cli_usage_error(call->command, "--%s takes a duration such as 500ms, 30s or 5m, not \"%s\"",
                    name, text);
    return false;
}

bool cli_share(const cli_call *call, const char *name, double *share)
{
    const char *text = cli_value(call, name);
    if (text == NULL)
        return true;
    char *unit = NULL;
    double number = strtod(text, &unit);
    bool is_decimal = unit > text && unit == text + strspn(text, "0123456789.");
    bool is_percent = is_decimal && strcmp(unit, "%") == 0 && number <= 100;
    bool is_bare = is_decimal && *unit == '\0';
    if (is_percent || (is_bare && number < 1)) {
        *share = is_percent ? number / 100 : number;
        return true;
    }
    if (is_bare && number <= 100)
        cli_usage_error(call->command, "--%s %s is ambiguous: write %s%%, or a fraction below 1",
                        name, text, text);
    else
        cli_usage_error(call->command, "--%s takes a share such as 5%% or 0.05, not \"%s\"", name,
                        text);
    return false;
}

bool cli_not_both(const cli_call *call, const char *name, const char *other)
{
    if (!cli_flag(call, name) || !cli_flag(call, other))
        return true;
    cli_usage_error(call->command, "give --%s or --%s, not both", name, other);
    return false;
}

cli_exit cli_usage_error(const cli_command *command, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    cli_say("ketama: ", format, args);
    va_end(args);
    fprintf(stderr, "Try 'ketama %s --help'.\n", command->name);
    return CLI_BAD_INPUT;
}

const char *cli_config_path(const cli_call *call)
{
    static const char *const usual_places[] = {"ketama.conf", "/etc/ketama.conf"};
    const char *path = cli_flag(call, "config") ? cli_value(call, "config") : getenv("KETAMA_CONF");
    if (path != NULL && (path[0] != '\0' || cli_flag(call, "config")))
        return path;
    for (size_t i = 0; i < KT_COUNT(usual_places); i++) {
        if (access(usual_places[i], F_OK) == 0)
            return usual_places[i];
    }
    cli_fail(CLI_BAD_INPUT, "no pool file found; give -c FILE, set KETAMA_CONF, or create "
                            "./ketama.conf or /etc/ketama.conf");
    return NULL;
}
