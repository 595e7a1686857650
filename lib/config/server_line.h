/* One server's line: ADDRESS [[weight=]WEIGHT] [name=NAME] [zone=ZONE] [# comment]. */
#ifndef KT_CONFIG_SERVER_LINE_H
#define KT_CONFIG_SERVER_LINE_H

#include "config/address.h"
#include "config/text.h"

enum { KT_NAME_LIMIT = 300 };

/* The spans point into the line, so that an edit can replace one and keep the rest. A part that
 * the line lacks is empty. */
typedef struct kt_server_line {
    kt_address address;
    kt_span weight_text; /* without any "weight=" */
    kt_span name;        /* what follows "name=" */
    kt_span zone;
    kt_span fields; /* from the address to the end of the last part */
    double weight;  /* 1 if none is written */
} kt_server_line;

ketama_status kt_server_line_parse(kt_server_line *server, const kt_line *line, const char *path,
                                   ketama_diag *diag);

#define KT_WEIGHT_PREFIX "weight="

/* What follows KT_WEIGHT_PREFIX, in any case, or else all of `word`. */
kt_span kt_weight_without_prefix(kt_span word);

#define KT_WEIGHT_ADVICE "write a plain number up to 4294967295, with no unit, sign or separator"

/* True for a decimal number up to 2^32 - 1, with at most six decimals. */
bool kt_weight_parse(kt_span text, double *weight);

#endif
