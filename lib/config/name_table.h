/* Finds a server by a name of it, in constant time. */
#ifndef KT_CONFIG_NAME_TABLE_H
#define KT_CONFIG_NAME_TABLE_H

#include "base/common.h"

#define KT_NO_SERVER UINT32_MAX

typedef struct kt_name_slot {
    const char *name;
    uint32_t server;
} kt_name_slot;

typedef struct kt_name_table {
    kt_name_slot *slots;
    size_t mask;
    bool addresses;
} kt_name_table;

/* Makes room for `count` names, which the table does not copy. `addresses` are compared as DNS
 * does, whatever their case, unless they are paths. */
KT_SHARED bool kt_name_table_init(kt_name_table *table, size_t count, bool addresses);
KT_SHARED void kt_name_table_clear(kt_name_table *table);

/* Returns the server that has the name now: `server`, unless an earlier one had it. */
KT_SHARED uint32_t kt_name_table_add(kt_name_table *table, const char *name, uint32_t server);

/* KT_NO_SERVER if there is none. */
KT_SHARED uint32_t kt_name_table_find(const kt_name_table *table, const char *name);

#endif
