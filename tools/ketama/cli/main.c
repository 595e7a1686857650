#include "base/diag.h"
#include "base/secret.h"
#include "base/stdio_hold.h"
#include "base/suggest.h"
#include "cli/arguments.h"
#include "cli/groups.h"
#include "cli/help.h"
#include "cli/output.h"

#include <errno.h>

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

static const char *second_word(const cli_command *command)
{
    return command->name + strcspn(command->name, " ") + 1;
}

static bool asks_for_help(const char *word)
{
    return word != NULL &&
           (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0);
}

/* For a first word that is no command's. */
static cli_exit refuse_command(char *const *words)
{
    char both[64];
    snprintf(both, sizeof both, "%s %s", words[0], words[1] != NULL ? words[1] : "");
    kt_suggestion by_one = {.typed = kt_span_of(words[0])};
    kt_suggestion by_two = {.typed = kt_span_of(both)};
    const cli_command *command = NULL;
    for (size_t i = 0; (command = cli_command_at(i)) != NULL; i++) {
        kt_suggestion_offer(word_count(command) == 1 ? &by_one : &by_two, command->name);
        if (by_one.best == NULL && word_count(command) == 2 &&
            strcmp(second_word(command), words[0]) == 0)
            by_one.best = command->name; /* "add" for "server add" */
    }
    const char *best = by_one.best != NULL ? by_one.best : by_two.best;
    if (best != NULL)
        return cli_fail(CLI_BAD_INPUT, "unknown command \"%s\"; did you mean \"%s\"?", words[0],
                        best);
    return cli_fail(CLI_BAD_INPUT, "unknown command \"%s\"; `ketama --help` lists the commands",
                    words[0]);
}

/* For a bad second word, as in "server ad". It is compared alone: the right first word would make
 * any short word look near. */
static cli_exit refuse_second_word(char *const *words)
{
    kt_suggestion suggestion = {.typed = kt_span_of(words[1])};
    const cli_command *command = NULL;
    for (size_t i = 0; (command = cli_command_at(i)) != NULL; i++) {
        if (words_matched(command, words) > 0)
            kt_suggestion_offer(&suggestion, second_word(command));
    }
    const char *typed = kt_shown(suggestion.typed);
    if (suggestion.best != NULL)
        return cli_fail(CLI_BAD_INPUT, "unknown command \"%s %s\"; did you mean \"%s %s\"?",
                        words[0], typed, words[0], suggestion.best);
    return cli_fail(CLI_BAD_INPUT,
                    "unknown command \"%s %s\"; `ketama %s --help` lists the commands", words[0],
                    typed, words[0]);
}

/* Any value is left out, since it may be a password. */
static cli_exit refuse_leading_option(const char *word)
{
    kt_suggestion suggestion = {.typed = {word, strcspn(word, "=")}};
    kt_suggestion_offer(&suggestion, "--help");
    kt_suggestion_offer(&suggestion, "--version");
    if (kt_span_is(suggestion.typed, "--version"))
        return cli_fail(CLI_BAD_INPUT, "--version goes alone: run `ketama --version`");
    if (suggestion.best != NULL)
        return cli_fail(CLI_BAD_INPUT, "unknown option %.*s; did you mean %s?",
                        KT_SPAN_ARGS(suggestion.typed), suggestion.best);
    return cli_fail(CLI_BAD_INPUT, "give a command before %.*s; `ketama --help` lists the commands",
                    KT_SPAN_ARGS(suggestion.typed));
}

/* Without a command, the list is short, so that its top stays on the screen. */
static cli_exit list_commands(const char *family, bool asked)
{
    if (family != NULL) {
        cli_print_family(asked ? stdout : stderr, family);
    } else if (asked) {
        cli_print_all_commands(stdout);
    } else {
        cli_print_overview(stderr);
        fputs("\nRun `ketama --help` for all the commands.\n", stderr);
    }
    return asked ? CLI_DONE : CLI_BAD_INPUT;
}

static cli_exit dispatch(int count, char **words)
{
    bool help_first = asks_for_help(words[0]);
    count -= help_first;
    words += help_first;

    const char *family = NULL;
    const cli_command *command = NULL;
    for (size_t i = 0; (command = cli_command_at(i)) != NULL; i++) {
        int matched = words_matched(command, words);
        if (matched == word_count(command))
            return help_first ? cli_print_command_help(command)
                              : cli_run(command, count - matched + 1, words + matched - 1);
        if (matched > 0)
            family = words[0];
    }

    const char *next = words[family != NULL];
    if (next == NULL || asks_for_help(next))
        return list_commands(family, help_first || next != NULL);
    if (next[0] == '-')
        return refuse_leading_option(next);
    return family != NULL ? refuse_second_word(words) : refuse_command(words);
}

/* Lets "ketama -c FILE locate" mean "ketama locate -c FILE". */
static void move_config_behind_command(int count, char **words)
{
    if (count < 3 || (strcmp(words[0], "-c") != 0 && strcmp(words[0], "--config") != 0))
        return;
    int name_words = 1;
    const cli_command *command = NULL;
    for (size_t i = 0; (command = cli_command_at(i)) != NULL; i++)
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
