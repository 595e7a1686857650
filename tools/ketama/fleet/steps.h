/* How far a change of files takes a handoff. Clients may be one step apart, but never two. */
#ifndef CLI_FLEET_STEPS_H
#define CLI_FLEET_STEPS_H

#include "route/route_table.h"

typedef enum cli_stride { CLI_NO_STEP, CLI_ONE_STEP, CLI_JUMP } cli_stride;

/* The longest that any route takes. */
cli_stride cli_stride_of(const kt_route_table *before, const kt_route_table *after);

#endif
