/* In place of dns.c, in a build without c-ares. */
#include "base/diag.h"
#include "cli/output.h"
#include "sync/dns.h"

#define ABSENT                                                                                    \
    "cannot look up DNS names: this ketama was built without c-ares; rebuild it with c-ares, or " \
    "give a LIST instead"

bool cli_dns_load(void)
{
    cli_fail(CLI_BAD_INPUT, ABSENT);
    return false;
}

ketama_status cli_dns_ask(const char *resolver, cli_question *questions, size_t count,
                          cli_patience patience, ketama_diag *diag)
{
    (void)resolver;
    (void)questions;
    (void)count;
    (void)patience;
    return kt_fail(diag, KETAMA_BAD_ARGUMENT, ABSENT);
}

void cli_questions_clear(cli_question *questions, size_t count)
{
    (void)questions;
    (void)count;
}
