/* A link's life: health, getting and giving up its connection, and its timer. */
#ifndef KT_ENGINE_LINK_TURNS_H
#define KT_ENGINE_LINK_TURNS_H

#include "engine/link.h"

/* The link starts zeroed. An async engine's frees itself once it has long been idle. */
void kt_link_init(kt_link *link, kt_engine *engine, const kt_link_type *type, kt_node *node,
                  uint64_t options_id);

/* Sees to what the transport has done: replies, a failure, or the end of the link's work. */
void kt_link_settle(kt_link *link);

/* For an async engine's link that has no live request. */
void kt_link_destroy(kt_link *link);

#endif
