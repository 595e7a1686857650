#include "base/diag.h"
#include "base/secret.h"
#include "base/stdio_hold.h"
#include "base/suggest.h"
#include "cli/arguments.h"
#include "cli/groups.h"
#include "cli/help.h"
#include "cli/output.h"

#include <errno.h>

static const cli_group *const groups[] = {
    &cli_read_group,  &cli_edit_group,   &cli_sync_group,     &cli_servers_group,
    &cli_proxy_group, &cli_run_group,    &cli_exchange_group, &cli_rollout_group,
    &cli_live_group,  &cli_census_group, &cli_fleet_group,    &cli_study_group,
};

/* The commands of all groups, counted from 0; NULL past the last. */
static const cli_command *command_at(size_t index)
{
    for (size_t i = 0; i < KT_COUNT(groups); index -= groups[i++]->count) {
        if (index < groups[i]->count)
            return groups[i]->commands[index];
    }
    return NULL;
}

/* How many of the command's words `arguments` start with. */
static int words_matched(const cli_command *command, char *const *arguments)
{
    kt_span name = kt_span_of(command->name);
    int count = 0;
    while (name.length > 0 && arguments[count] != NULL &&
           kt_span_is(kt_span_next_word(&name), arguments[count]))
        count++;
    return count;
}

static int word_count(const cli_command *command)
{
    return strchr(command->name, ' ') != NULL ? 2 : 1;
}

static bool asks_for_help(const char *word)
{
    return word != NULL &&
           (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0);
}

/* `family` is a first word that was right, as in "server ad", or NULL. */
static cli_exit refuse_command(const char *family, char *const *words)
{
    char both[64];
    snprintf(both, sizeof both, "%s %s", words[0],
             kt_shown(kt_span_of(words[1] != NULL ? words[1] : "")));
    kt_suggestion by_one = {.typed = kt_span_of(words[0])};
    kt_suggestion by_two = {.typed = kt_span_of(both)};
    const cli_command *command = NULL;
    for (size_t i = 0; (command = command_at(i)) != NULL; i++) {
        kt_suggestion_offer(word_count(command) == 1 ? &by_one : &by_two, command->name);
        if (by_one.best == NULL && word_count(command) == 2 &&
            strcmp(strchr(command->name, ' ') + 1, words[0]) == 0)
            by_one.best = command->name; /* "add" for "server add" */
    }
    const char *typed = family != NULL ? both : words[0];
    const char *best = family == NULL && by_one.best != NULL ? by_one.best : by_two.best;
    if (best != NULL)
        return cli_fail(CLI_BAD_INPUT, "unknown command \"%s\"; did you mean \"%s\"?", typed, best);
    return cli_fail(CLI_BAD_INPUT, "unknown command \"%s\"; 'ketama --help' lists them", typed);
}

static cli_exit dispatch(int count, char **words)
{
    bool help_first = asks_for_help(words[0]);
    count -= help_first;
    words += help_first;

    const char *family = NULL;
    const cli_command *command = NULL;
    for (size_t i = 0; (command = command_at(i)) != NULL; i++) {
        int matched = words_matched(command, words);
        if (matched == word_count(command))
            return help_first ? cli_print_command_help(command)
                              : cli_run(command, count - matched + 1, words + matched - 1);
        if (matched > 0)
            family = words[0];
    }

    const char *next = words[family != NULL];
    if (next != NULL && !asks_for_help(next))
        return refuse_command(family, words);
    bool asked = help_first || next != NULL;
    cli_print_commands(asked ? stdout : stderr, groups, KT_COUNT(groups), family);
    return asked ? CLI_DONE : CLI_BAD_INPUT;
}

/* Lets "ketama -c FILE locate" mean "ketama locate -c FILE". */
static void move_config_behind_command(int count, char **words)
{
    if (count < 3 || (strcmp(words[0], "-c") != 0 && strcmp(words[0], "--config") != 0))
        return;
    int name_words = 1;
    const cli_command *command = NULL;
    for (size_t i = 0; (command = command_at(i)) != NULL; i++)
        name_words = KT_MAX(name_words, words_matched(command, words + 2));
    char *option[] = {words[0], words[1]};
    memmove(words, words + 2, (size_t)name_words * sizeof *words);
    memcpy(words + name_words, option, sizeof option);
}

int main(int argc, char **argv)
{
    kt_hold_stdio(); /* until the process ends */
    cli_exit status = CLI_DONE;
    move_config_behind_command(argc - 1, argv + 1);
    if (argc == 2 && strcmp(argv[1], "--version") == 0)
        puts(PACKAGE_STRING);
    else
        status = dispatch(argc - 1, argv + 1);
    if (fflush(stdout) != 0 || ferror(stdout))
        status = cli_fail(CLI_BAD_INPUT, "cannot write the output: %s", kt_errno_text(errno));
    return (int)status;
}
