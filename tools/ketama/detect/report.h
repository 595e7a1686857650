/* What detect prints. */
#ifndef CLI_DETECT_REPORT_H
#define CLI_DETECT_REPORT_H

#include "detect/findings.h"

void cli_print_findings(const cli_findings *findings);
void cli_print_findings_json(const cli_findings *findings);

/* "dialect = libmemcached, hash = murmur", for the caller to clear. */
kt_buffer cli_spell_fit(cli_fit fit);

/* "the user: keys", likewise. */
kt_buffer cli_spell_group(const cli_key_groups *groups, const cli_key_group *group);

#endif
