/* All that detect makes of a sample. It prints nothing and asks no server. */
#ifndef CLI_DETECT_FINDINGS_H
#define CLI_DETECT_FINDINGS_H

#include "detect/holders.h"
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

/* Counts each group's stranded keys. With no holders added, there are none. */
void cli_findings_count_stranded(cli_findings *findings, const cli_holders *holders);

/* True if evictions and races are unlikely to explain so many. */
bool cli_has_many_stranded(const cli_key_group *group);

/* True if the file fits every key as it stands. */
bool cli_file_matches(const cli_findings *findings);

/* True if a placement fits the whole sample, but luck could explain that. */
bool cli_may_be_luck(const cli_findings *findings);

/* True if every key follows some placement, luck cannot explain it, and few are stranded. */
bool cli_is_conclusive(const cli_findings *findings);

#endif
