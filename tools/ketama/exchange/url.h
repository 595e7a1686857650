/* A server written as a URL, as frameworks, hosting platforms and PHP's memcache extension have it:
 * memcached://HOST:PORT, tcp://HOST:PORT?weight=2, unix:/PATH or unix:///PATH. */
#ifndef CLI_EXCHANGE_URL_H
#define CLI_EXCHANGE_URL_H

#include "exchange/builder.h"

/* False for a plain address, even that of a host called "memcached". */
bool cli_is_url(kt_span word);

/* Adds the server of `entry`, whose address is a URL or a plain one. A URL may name several. */
ketama_status cli_add_url(cli_builder *builder, cli_entry entry);

#endif
