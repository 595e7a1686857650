/* A list of addresses and URLs, as most clients take them: "a:11211,b:11211:2". Spaces, semicolons
 * and line ends divide entries too, and the quotes and brackets of an array are skipped. A
 * line that starts with a semicolon is a comment. */
#ifndef CLI_EXCHANGE_LIST_H
#define CLI_EXCHANGE_LIST_H

#include "exchange/builder.h"

/* `text` begins on `first_line` of the input. */
/* `port`, unless empty, is for each host that has none. */
ketama_status cli_read_list(cli_builder *builder, kt_span text, unsigned first_line, kt_span port);

#endif
