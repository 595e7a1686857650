#include "live/advice.h"

#include "cli/output.h"

#define JOINER " && "

void cli_offer_force(const cli_live_options *options, const char *effect)
{
    if (!options->lacks_force)
        cli_note("--force %s", effect);
}

static void put_option(const char *option, const char *value)
{
    if (value == NULL)
        return;
    printf(" %s ", option);
    cli_put_shell_word(stdout, value);
}

void cli_print_next_commands(const char *commands, const char *pool_file, const char *skipped)
{
    for (const char *command = commands; command != NULL;) {
        const char *joiner = strstr(command, JOINER);
        fwrite(command, 1, joiner != NULL ? (size_t)(joiner - command) : strlen(command), stdout);
        put_option("-c", pool_file);
        put_option("--skip", skipped);
        fputs(joiner != NULL ? JOINER : "\n", stdout);
        command = joiner != NULL ? joiner + strlen(JOINER) : NULL;
    }
}
