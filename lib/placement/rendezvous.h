/* The exact comparison of two rendezvous pools. */
#ifndef KT_PLACEMENT_RENDEZVOUS_H
#define KT_PLACEMENT_RENDEZVOUS_H

#include "placement/algorithm.h"

/* As kt_algorithm's overlay. */
bool kt_rendezvous_overlay(const kt_layout *before, const kt_layout *after, kt_run_visitor *visit,
                           void *context);

#endif
