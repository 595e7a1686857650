/* Questions to DNS, through c-ares. A name is asked for as it is written: with search domains, a
 * failure under one could pass for an absence under the next. */
#ifndef CLI_SYNC_DNS_H
#define CLI_SYNC_DNS_H

#include "sync/patience.h"

typedef enum cli_record_type { CLI_A, CLI_AAAA, CLI_SRV } cli_record_type;

/* An address record has only the host. */
typedef struct cli_record {
    char *host; /* an SRV record's may hold anything */
    uint16_t port;
    uint16_t priority;
    uint16_t weight;
} cli_record;

typedef struct cli_question {
    const char *name;
    cli_record_type type;
    cli_record *records; /* none if the name has none of this type, or does not exist */
    size_t count;
} cli_question;

/* Call it before the first question. Reports why not and returns false. */
bool cli_dns_load(void);

/* Fails unless every question gets a complete answer. `resolver` is IP:PORT, or NULL for those of
 * /etc/resolv.conf. Clear the questions either way. */
ketama_status cli_dns_ask(const char *resolver, cli_question *questions, size_t count,
                          cli_patience patience, ketama_diag *diag);
void cli_questions_clear(cli_question *questions, size_t count);

#endif
