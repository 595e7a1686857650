#include "base/diag.h"
#include "cli/groups.h"
#include "cli/output.h"
#include "run/forms.h"
#include "run/library.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* A shell's statuses. */
enum { CANNOT_RUN = 126, NOT_FOUND = 127 };

/* An inherited file stays in force. Without it the program would write around the pool's other
 * clients, and leave them stale values. */
static bool choose_pool_file(run_environment *environment, const cli_call *call, bool inherits)
{
    if (cli_flag(call, "all")) {
        const char *path = cli_config_path(call);
        return path != NULL && run_add_pool_file(environment, path);
    }
    const char *path = inherits ? getenv(RUN_ALL) : NULL;
    if (path == NULL || path[0] == '\0')
        return true;
    cli_note(RUN_ALL " is set, so the program uses %s for all its memcached servers, as with --all",
             path);
    return run_add_pool_file(environment, path);
}

static bool prepare(run_environment *environment, const cli_call *call, bool inherits)
{
    char *library = run_find_library();
    if (library == NULL)
        return false;
    run_add_library(environment, library, inherits ? getenv(RUN_PRELOAD) : NULL);
    free(library);
    return choose_pool_file(environment, call, inherits);
}

/* Nothing needs undoing first: this command leaves signals alone, and the plugs on a closed
 * descriptor 0, 1 or 2 close on exec. */
static cli_exit become_command(const cli_call *call, const run_environment *environment)
{
    unsetenv(RUN_ALL); /* it may be there, and empty */
    for (size_t i = 0; i < environment->count; i++) {
        if (setenv(environment->variables[i].name, environment->variables[i].value, 1) != 0)
            cli_need(NULL);
    }
    char **words = cli_need(calloc(call->operand_count + 1, sizeof *words));
    memcpy(words, call->operands, call->operand_count * sizeof *words);
    execvp(call->operands[0], words);
    int error = errno;
    free(words);
    return cli_fail((cli_exit)(error == ENOENT ? NOT_FOUND : CANNOT_RUN), "cannot run %s: %s",
                    call->operands[0], kt_errno_text(error));
}

static json_t *environment_json(const run_environment *environment, const char *text)
{
    json_t *variables = cli_need(json_object());
    for (size_t i = 0; i < environment->count; i++)
        json_object_set_new(variables, environment->variables[i].name,
                            cli_json_text(kt_span_of(environment->variables[i].value)));
    return json_pack("{so ss}", "environment", variables, "text", text);
}

static cli_exit print(const cli_call *call, const run_form *form,
                      const run_environment *environment)
{
    for (size_t i = 0; i < environment->count; i++) {
        const run_variable *variable = &environment->variables[i];
        /* Printed with escapes, it would name another file. */
        if (!cli_is_printable(kt_span_of(variable->value)))
            return cli_fail(CLI_BAD_INPUT,
                            "cannot print %s=%s, which has a control character or is not UTF-8; "
                            "use another path",
                            variable->name, variable->value);
    }
    char *text = run_form_text(form, environment);
    if (cli_flag(call, "json"))
        cli_print_json(environment_json(environment, text));
    else
        fputs(text, stdout);
    free(text);
    return CLI_DONE;
}

static const char *find_mistake(const cli_call *call)
{
    bool prints = cli_flag(call, "print");
    if (cli_flag(call, "config") && !cli_flag(call, "all"))
        return "-c needs --all. Without --all, give the pool file's path to the program as its "
               "only server";
    if (cli_flag(call, "json") && !prints)
        return "--json needs --print";
    if (prints && call->operand_count > 0)
        return "give COMMAND or --print, not both";
    return prints || call->operand_count > 0 ? NULL : "run needs COMMAND, or --print";
}

static cli_exit run(const cli_call *call)
{
    const char *mistake = find_mistake(call);
    if (mistake != NULL)
        return cli_usage_error(call->command, "%s", mistake);
    const char *form_name = cli_value(call, "print");
    const run_form *form = form_name != NULL ? run_form_named(form_name) : NULL;
    if (form_name != NULL && form == NULL)
        return cli_usage_error(call->command, "--print takes " RUN_FORM_NAMES ", not \"%s\"",
                               form_name);

    run_environment environment = {0};
    cli_exit status = CLI_BAD_INPUT;
    if (prepare(&environment, call, form == NULL || form->inherits))
        status =
            form != NULL ? print(call, form, &environment) : become_command(call, &environment);
    run_environment_clear(&environment);
    return status;
}

static const cli_command run_command = {
    .name = "run",
    .operands = "[COMMAND...]",
    .most_operands = CLI_ANY_NUMBER,
    .options_come_first = true,
    .summary = "run a program that uses libmemcached on the pool, unchanged",
    .description =
        "Runs COMMAND with the stand-in, a library that takes libmemcached's place and routes keys "
        "by a pool file. Use it for php-memcached, pylibmc and any other program that uses "
        "libmemcached. For other programs, use `ketama proxy`.\n"
        "Give the program the absolute path of the pool file as its only memcached server. Or use "
        "--all, and leave the program's settings as they are.\n"
        "The stand-in is added to LD_PRELOAD, so a setuid or statically linked program does not "
        "load it. COMMAND replaces this process, and keeps its process id. The exit status is that "
        "of COMMAND: 127 if it is not found, and 126 if it cannot be run.\n"
        "If something else starts the program, use --print. It runs nothing, and prints the "
        "settings to add, in one of these forms:\n"
        "shell\texport commands, for a shell script.\n"
        "systemd\tEnvironment= lines, for a unit.\n"
        "php-fpm\tThe same for PHP-FPM's unit, with instructions.\n"
        "dockerfile\tENV lines. Run the command inside the image, so that the paths are right.\n"
        "docker\t-e options for `docker run`. Run the command inside the image too.",
    .example = "ketama run -- php worker.php\n"
               "ketama run --all -c /etc/ketama.conf -- gunicorn shop.wsgi\n"
               "ketama run --all -c /etc/ketama.conf --print php-fpm",
    .options = {{"all", NULL,
                 "use the pool file whatever servers the program is given. The file is checked "
                 "before the program starts. Setting KETAMA_ALL to a pool file does the same"},
                CLI_CONFIG_OPTION,
                {"print", "FORM", RUN_FORM_NAMES},
                {"json", NULL, "with --print, print the variables and the text as JSON"}},
    .run = run,
};

static const cli_command *const commands[] = {&run_command};

const cli_group cli_run_group = {"Connect a program", commands, KT_COUNT(commands)};
