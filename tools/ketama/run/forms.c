#include "run/forms.h"

#include "cli/output.h"

static void put_for_shell(FILE *out, const run_variable *variable)
{
    fprintf(out, "export %s=", variable->name);
    cli_put_shell_word(out, variable->value);
}

/* A unit has C's escapes, and specifiers that start with %. Here $ means nothing. */
static void put_for_systemd(FILE *out, const run_variable *variable)
{
    fprintf(out, "Environment=\"%s=", variable->name);
    for (const char *at = variable->value; *at != '\0'; at++)
        fprintf(out, "%s%c", *at == '%' ? "%" : strchr("\"\\", *at) != NULL ? "\\" : "", *at);
    fputc('"', out);
}

static void put_for_dockerfile(FILE *out, const run_variable *variable)
{
    fprintf(out, "ENV %s=\"", variable->name);
    for (const char *at = variable->value; *at != '\0'; at++)
        fprintf(out, "%s%c", strchr("\"\\$", *at) != NULL ? "\\" : "", *at);
    fputc('"', out);
}

static void put_for_docker(FILE *out, const run_variable *variable)
{
    fprintf(out, "-e %s=", variable->name);
    cli_put_shell_word(out, variable->value);
}

#define FPM_HEADING                                                                        \
    "# Add this to PHP-FPM's unit with `systemctl edit`, and restart it; a reload keeps\n" \
    "# the old environment. env[] in a pool comes too late to preload a library.\n"

static const run_form forms[] = {
    {"shell", true, "", put_for_shell, "\n"},
    {"systemd", false, "[Service]\n", put_for_systemd, "\n"},
    {"php-fpm", false, FPM_HEADING "[Service]\n", put_for_systemd, "\n"},
    {"dockerfile", false, "", put_for_dockerfile, "\n"},
    {"docker", false, "", put_for_docker, " "},
};

const run_form *run_form_named(const char *name)
{
    for (size_t i = 0; i < KT_COUNT(forms); i++) {
        if (strcmp(forms[i].name, name) == 0)
            return &forms[i];
    }
    return NULL;
}

char *run_form_text(const run_form *form, const run_environment *environment)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = cli_need(open_memstream(&text, &length));
    fputs(form->heading, out);
    for (size_t i = 0; i < environment->count; i++) {
        form->put(out, &environment->variables[i]);
        fputs(i + 1 < environment->count ? form->separator : "\n", out);
    }
    return cli_need(fclose(out) == 0 ? text : NULL);
}
