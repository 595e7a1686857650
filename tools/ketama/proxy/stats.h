/* The groups of the `stats` command. */
#ifndef PROXY_STATS_H
#define PROXY_STATS_H

#include "proxy/loop.h"

/* True if the group has figures of the servers'. */
bool proxy_stats_need_servers(kt_span group);

/* A reply whose value has a line "NAME VALUE" for each figure, or KETAMA_NOT_FOUND for an unknown
 * group. `of_servers` is what KT_STATS gave for all of them, or empty. */
kt_reply proxy_stats(proxy_loop *loop, kt_span group, kt_span of_servers);

#endif
