/* The table of all algorithms. */
#ifndef KT_PLACEMENT_ALGORITHMS_H
#define KT_PLACEMENT_ALGORITHMS_H

#include "placement/algorithm.h"

/* The first is the default. */
extern const kt_algorithm *const kt_algorithms[];
extern const size_t kt_algorithm_count;

/* The one that the file asks for, by name or through its dialect. */
ketama_status kt_algorithm_choose(const kt_algorithm **algorithm, const kt_config *config,
                                  ketama_diag *diag);

#endif
