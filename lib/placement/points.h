/* From a server's identity to its points, by each scheme that a dialect uses. */
#ifndef KT_PLACEMENT_POINTS_H
#define KT_PLACEMENT_POINTS_H

#include "placement/layout.h"

/* Writes the server's kt_layout_points() points, label by label. False if OpenSSL fails. */
bool kt_make_points(const kt_layout *layout, uint32_t server, kt_point *points);

#endif
