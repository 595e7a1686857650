/* All that detect makes of a sample. It prints nothing and asks no server. */
#ifndef CLI_DETECT_FINDINGS_H
#define CLI_DETECT_FINDINGS_H

#include "detect/plan.h"

enum { CLI_LEAST_SAMPLE = 30 };

/* A candidate on the whole sample, with the file's unhashed prefixes. */
typedef struct cli_score {
    const cli_candidate *candidate;
    double share;    /* of the keys; 1 only if all are right */
    size_t mistakes; /* among the witnesses */
} cli_score;

typedef struct cli_findings {
    const cli_key_sample *sample;
    cli_candidates candidates;
    cli_score *scores; /* best first; none for too small a sample */
    size_t score_count;
    bool best_beats_luck;
    cli_key_groups groups; /* just one if a score is 1 */
    cli_plan plan;
    /* The one group, if directives alone make the file fit every key. */
    const cli_key_group *match;
} cli_findings;

/* The sample is closed, and outlasts the findings. */
cli_findings cli_findings_of(const cli_key_sample *sample);
void cli_findings_clear(cli_findings *findings);

/* True if the file fits every key as it stands. */
bool cli_file_matches(const cli_findings *findings);

/* True if every key follows some placement, and luck cannot explain it. */
bool cli_is_conclusive(const cli_findings *findings);

#endif
