/* Makes a layout, by what its algorithm and its dialect allow. */
#ifndef KT_PLACEMENT_LAYOUT_RULES_H
#define KT_PLACEMENT_LAYOUT_RULES_H

#include "placement/algorithm.h"

/* Clear `layout` either way. */
ketama_status kt_layout_init(kt_layout *layout, const kt_config *config,
                             const kt_algorithm *algorithm, ketama_diag *diag);

#endif
