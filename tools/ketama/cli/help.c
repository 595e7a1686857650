#include "cli/help.h"

#include "base/span.h"
#include "cli/groups.h"

enum { WIDTH = 79, OPTION_COLUMN = 24, ITEM_COLUMN = 15, COMMAND_WIDTH = 16, LEAST_GAP = 2 };
enum { LONGEST_QUOTE = 40 };

static const char *const common_commands[] = {"check", "locate", "status", "run", "proxy"};

/* A word, or a whole `quoted command` if that is short, so that it can be copied from one line. */
static kt_span next_unbroken(kt_span *text)
{
    kt_span word = kt_span_next_word(text);
    const char *open = memchr(word.start, '`', word.length);
    const char *close =
        open != NULL ? memchr(open + 1, '`', (size_t)(kt_span_end(*text) - open - 1)) : NULL;
    if (close == NULL || close - open > LONGEST_QUOTE)
        return word;
    *text = kt_span_between(close, kt_span_end(*text));
    return kt_span_between(word.start, kt_span_end(kt_span_next_word(text)));
}

/* Prints from `column`, where the cursor is, and continues lines at `indent`. */
static void print_wrapped(kt_span text, size_t column, size_t indent)
{
    for (kt_span word; (word = next_unbroken(&text)).length > 0; column += word.length) {
        if (column > indent && column + 1 + word.length > WIDTH) {
            putchar('\n');
            column = 0;
        }
        size_t gap = column < indent ? indent - column : column > 0;
        printf("%*s%.*s", (int)gap, "", (int)word.length, word.start);
        column += gap;
    }
    putchar('\n');
}

/* Follows a name that ends at `column`. After a long name, the text starts on the next line. */
static void print_meaning(kt_span text, int column, size_t indent)
{
    bool fits = (size_t)column + LEAST_GAP <= indent;
    fputs(fits ? "" : "\n", stdout);
    print_wrapped(text, fits ? (size_t)column : 0, indent);
}

static void print_description(kt_span rest)
{
    for (bool in_list = false; rest.length > 0;) {
        kt_span paragraph;
        kt_span term;
        kt_span meaning;
        kt_span_split(rest, '\n', &paragraph, &rest);
        bool is_item = kt_span_split(paragraph, '\t', &term, &meaning);
        fputs(is_item && in_list ? "" : "\n", stdout);
        if (is_item)
            print_meaning(meaning, printf("  %.*s", KT_SPAN_ARGS(term)), ITEM_COLUMN);
        else
            print_wrapped(paragraph, 0, 0);
        in_list = is_item;
    }
}

static void print_option(const char *letter, const cli_option *option)
{
    int column = printf("  %s--%s%s%s", letter, option->name, option->value != NULL ? " " : "",
                        option->value != NULL ? option->value : "");
    print_meaning(kt_span_of(option->help), column, OPTION_COLUMN);
}

cli_exit cli_print_command_help(const cli_command *command)
{
    const char *operands = command->operands != NULL ? command->operands : "";
    printf("Usage: ketama %s [options]%s%s\n", command->name, operands[0] != '\0' ? " " : "",
           operands);
    print_description(kt_span_of(command->description));

    puts("\nOptions:");
    for (size_t row = 0; row < CLI_OPTION_LIMIT && command->options[row].name != NULL; row++) {
        const cli_option *option = &command->options[row];
        print_option(strcmp(option->name, "config") == 0 ? "-c, " : "", option);
    }
    print_option("-h, ", &(cli_option){"help", NULL, "print this help"});

    puts("\nExample:");
    kt_span line;
    for (kt_span rest = kt_span_of(command->example); rest.length > 0;) {
        kt_span_split(rest, '\n', &line, &rest);
        printf("  %.*s\n", (int)line.length, line.start);
    }
    return CLI_DONE;
}

static void print_summary(FILE *out, const cli_command *command)
{
    fprintf(out, "  %-*s  %s\n", COMMAND_WIDTH, command->name, command->summary);
}

static bool is_common(const cli_command *command)
{
    for (size_t i = 0; i < KT_COUNT(common_commands); i++) {
        if (strcmp(command->name, common_commands[i]) == 0)
            return true;
    }
    return false;
}

void cli_print_overview(FILE *out)
{
    fputs("Usage: ketama COMMAND [options]\n\n"
          "Routes keys to memcached servers. A pool file (ketama.conf) lists the servers.\n"
          "Run `ketama COMMAND --help` for a command's options and examples.\n\n"
          "Common commands:\n",
          out);
    for (size_t i = 0; i < KT_COUNT(common_commands); i++) {
        const cli_command *command = NULL;
        for (size_t at = 0; (command = cli_command_at(at)) != NULL; at++) {
            if (strcmp(command->name, common_commands[i]) == 0)
                print_summary(out, command);
        }
    }
}

void cli_print_all_commands(FILE *out)
{
    cli_print_overview(out);
    const char *title = "";
    for (size_t i = 0; i < cli_group_count; i++) {
        const cli_group *group = cli_groups[i];
        for (size_t row = 0; row < group->count; row++) {
            if (is_common(group->commands[row]))
                continue;
            if (strcmp(group->title, title) != 0)
                fprintf(out, "\n%s:\n", group->title);
            title = group->title;
            print_summary(out, group->commands[row]);
        }
    }
    fputs("\nSee also `man ketama`, and `man ketama.conf` for the pool file.\n", out);
}

void cli_print_family(FILE *out, const char *family)
{
    fprintf(out, "Usage: ketama %s COMMAND [options]\n\nCommands:\n", family);
    const cli_command *command = NULL;
    for (size_t i = 0; (command = cli_command_at(i)) != NULL; i++) {
        kt_span name = kt_span_of(command->name);
        if (kt_span_is(kt_span_next_word(&name), family))
            print_summary(out, command);
    }
    fprintf(out, "\nRun `ketama %s COMMAND --help` for a command's options and examples.\n",
            family);
}
