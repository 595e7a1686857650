/* Sizing and filling Maglev's table. */
#ifndef KT_PLACEMENT_MAGLEV_TABLE_H
#define KT_PLACEMENT_MAGLEV_TABLE_H

#include "base/buffer.h"
#include "placement/layout.h"

/* With fewer slots, one slot is more than 1% of a server's share. */
enum { KT_ENOUGH_SLOTS = 100 };

typedef struct kt_maglev_table {
    uint32_t size;
    uint32_t poorest; /* the server with the fewest slots */
    uint32_t fewest;
    uint16_t owners[];
} kt_maglev_table;

/* What the file asks for, unjudged. */
int64_t kt_maglev_table_size(const kt_layout *layout);

/* The caller frees *out, even on failure. */
ketama_status kt_maglev_table_build(kt_maglev_table **out, const kt_layout *layout,
                                    ketama_diag *diag);

/* Says how to give every server enough slots. */
void kt_maglev_advise(const kt_layout *layout, kt_buffer *text);

#endif
