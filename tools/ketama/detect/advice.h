/* What detect's findings mean, and what to do next. */
#ifndef CLI_DETECT_ADVICE_H
#define CLI_DETECT_ADVICE_H

#include "detect/findings.h"

/* Says it on standard error, and gives the exit status. */
cli_exit cli_advise(const cli_findings *findings);

#endif
