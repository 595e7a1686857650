/* The parts of an ElastiCache endpoint's reply, whether saved or live. elasticache.c shows one. */
#ifndef CLI_EXCHANGE_ELASTICACHE_H
#define CLI_EXCHANGE_ELASTICACHE_H

#include "exchange/builder.h"

typedef struct cli_cluster_node {
    kt_span host;
    kt_span ip; /* may be empty */
    uint16_t port;
} cli_cluster_node;

bool cli_is_cluster_header(kt_span line);

/* Cuts HOST|IP|PORT apart. It does not judge the host or the IP address. */
bool cli_split_cluster_node(kt_span word, cli_cluster_node *node);

#endif
