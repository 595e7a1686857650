#include "base/diag.h"
#include "base/utf8.h"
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
    cli_note(RUN_ALL " is set, so every handle is routed by %s, as with --all", path);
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

/* What the tool prints of any other text has escapes, which would name another file. */
static bool is_printable(const char *text)
{
    for (kt_span rest = kt_span_of(text); rest.length > 0;) {
        uint32_t character = 0;
        size_t length = kt_utf8_decode(rest, &character);
        if (length == 0 || character < ' ' || (character >= 0x7f && character <= 0x9f))
            return false;
        rest = kt_span_skip(rest, length);
    }
    return true;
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
        if (!is_printable(variable->value))
            return cli_fail(CLI_BAD_INPUT,
                            "cannot print %s=%s, which has a control character or is not UTF-8",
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
        return "-c needs --all; without it, the program names the pool file as its server";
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
    .summary = "run a program with the stand-in in place of libmemcached",
    .description =
        "For unchanged programs that use libmemcached, as php-memcached and pylibmc do. A handle "
        "whose only server is the absolute path of a pool file is routed by that file, in the "
        "program's own process. With --all, or with KETAMA_ALL already set, every handle is routed "
        "by one file, which is checked before anything starts.\n"
        "COMMAND takes the place of this process, so the process id, signals and the exit status "
        "are its own. The status is 127 if it is not found, and 126 if it cannot be run. What is "
        "in LD_PRELOAD stays there. A setuid or statically linked program does not load the "
        "stand-in.\n"
        "--print runs nothing, and prints the environment for whatever else starts the program. "
        "The paths are those of this system, so for a container, run it inside.",
    .example = "ketama run -- php worker.php\n"
               "ketama run --all -c /etc/ketama.conf -- gunicorn shop.wsgi\n"
               "ketama run --all -c /etc/ketama.conf --print php-fpm",
    .options = {{"all", NULL, "route every handle by the pool file, whatever its servers"},
                CLI_CONFIG_OPTION,
                {"print", "FORM", RUN_FORM_NAMES},
                {"json", NULL, "with --print, print the variables and the text as JSON"}},
    .run = run,
};

static const cli_command *const commands[] = {&run_command};

const cli_group cli_run_group = {"Route inside other programs", commands, KT_COUNT(commands)};
