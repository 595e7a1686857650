#include "cli/help.h"

#include "base/span.h"

enum { WIDTH = 79, OPTION_COLUMN = 24, COMMAND_COLUMN = 17 };

/* Prints from `column`, where the cursor is, and continues lines at `indent`. */
static void print_wrapped(kt_span text, size_t column, size_t indent)
{
    for (kt_span word; (word = kt_span_next_word(&text)).length > 0; column += word.length) {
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

static void print_option(const char *letter, const cli_option *option)
{
    int column = printf("  %s--%s%s%s", letter, option->name, option->value != NULL ? " " : "",
                        option->value != NULL ? option->value : "");
    print_wrapped(kt_span_of(option->help), (size_t)column, OPTION_COLUMN);
}

cli_exit cli_print_command_help(const cli_command *command)
{
    const char *operands = command->operands != NULL ? command->operands : "";
    printf("Usage: ketama %s [options]%s%s\n", command->name, operands[0] != '\0' ? " " : "",
           operands);
    kt_span line;
    for (kt_span rest = kt_span_of(command->description); rest.length > 0;) {
        kt_span_split(rest, '\n', &line, &rest);
        putchar('\n');
        print_wrapped(line, 0, 0);
    }

    puts("\nOptions:");
    for (size_t row = 0; row < CLI_OPTION_LIMIT && command->options[row].name != NULL; row++) {
        const cli_option *option = &command->options[row];
        print_option(strcmp(option->name, "config") == 0 ? "-c, " : "", option);
    }
    print_option("-h, ", &(cli_option){"help", NULL, "print this help"});

    puts("\nExample:");
    for (kt_span rest = kt_span_of(command->example); rest.length > 0;) {
        kt_span_split(rest, '\n', &line, &rest);
        printf("  %.*s\n", (int)line.length, line.start);
    }
    return CLI_DONE;
}

void cli_print_commands(FILE *out, const cli_group *const *groups, size_t count, const char *word)
{
    fprintf(out, "Usage: ketama %s%sCOMMAND [options]\n", word != NULL ? word : "",
            word != NULL ? " " : "");
    if (word == NULL)
        fputs("\nRoutes keys to memcached servers from a weighted list, the pool file.\n", out);
    const char *title = "";
    for (size_t i = 0; i < count; i++) {
        for (size_t row = 0; row < groups[i]->count; row++) {
            const cli_command *command = groups[i]->commands[row];
            kt_span name = kt_span_of(command->name);
            if (word != NULL && !kt_span_is(kt_span_next_word(&name), word))
                continue;
            if (strcmp(groups[i]->title, title) != 0)
                fprintf(out, "\n%s:\n", groups[i]->title);
            title = groups[i]->title;
            fprintf(out, "  %-*s %s\n", COMMAND_COLUMN, command->name, command->summary);
        }
    }
    fputs("\nEach command has --help, with an example. See also ketama(1) and ketama.conf(5).\n",
          out);
}
