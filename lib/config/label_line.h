/* A line as only the original API takes it: LABEL WEIGHT [# comment]. The original hashes any word
 * and hands it back, so its users' files have shard numbers, database paths and URLs. */
#ifndef KT_CONFIG_LABEL_LINE_H
#define KT_CONFIG_LABEL_LINE_H

#include "config/server_line.h"

/* False if the line has another form, or its first word is a plain address. A label has no port,
 * and is its own host. */
bool kt_label_line_parse(kt_server_line *server, const kt_line *line);

#endif
