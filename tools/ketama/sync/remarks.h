/* What is odd about an answer, though no reason to refuse it. */
#ifndef CLI_SYNC_REMARKS_H
#define CLI_SYNC_REMARKS_H

#include "sync/turnover.h"

/* On standard error. */
void cli_remark_on_turnover(const cli_turnover *turnover, const cli_discovery *source);

#endif
