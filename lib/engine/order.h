/* Starting operations, each behind the earlier ones for its key, and ending them. */
#ifndef KT_ENGINE_ORDER_H
#define KT_ENGINE_ORDER_H

#include "engine/operation.h"

/* Starts a list of them, whose time runs from the engine's `now`. The topology, keys and values
 * must last until each is cleared. */
void kt_operations_start(const kt_operations *group, const kt_topology *topology,
                         kt_operation *first);

/* For one that is done; see kt_driver_recover(). */
static inline void kt_operation_recover(kt_operation *operation, kt_time started)
{
    if (operation->driver != NULL)
        kt_driver_recover(operation->driver, started, &operation->job);
}

/* An engine with an arena has no need of it. */
void kt_operation_clear(kt_operation *operation);

#endif
