/* What happens to real keys, found with no help from an overlay. */
#ifndef TEST_PLACEMENT_COUNTING_H
#define TEST_PLACEMENT_COUNTING_H

#include <ketama/pool.h>

/* Demands an exact diff, whose moves and shares are those of counted keys to within five standard
 * errors. Returns it. */
ketama_change assert_diff_is_true(const char *before, const char *after);

#endif
