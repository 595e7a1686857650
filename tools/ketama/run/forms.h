/* The environment, written for whatever starts the program in place of `ketama run`. */
#ifndef CLI_RUN_FORMS_H
#define CLI_RUN_FORMS_H

#include "run/environment.h"

#include <stdio.h>

#define RUN_FORM_NAMES "shell, systemd, php-fpm, dockerfile or docker"

typedef struct run_form {
    const char *name;
    bool inherits; /* it is read here, so it builds on the present environment */
    const char *heading;
    void (*put)(FILE *out, const run_variable *variable);
    const char *separator;
} run_form;

/* NULL if none has that name. */
const run_form *run_form_named(const char *name);

/* The lines, which the caller frees. Each value must be UTF-8 with no control character. */
char *run_form_text(const run_form *form, const run_environment *environment);

#endif
