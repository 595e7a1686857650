/* The values of `#: unhashed-prefix`: beginnings of keys that are left out of the hash. */
#ifndef KT_PLACEMENT_PREFIXES_H
#define KT_PLACEMENT_PREFIXES_H

#include "config/config.h"

typedef struct kt_prefixes {
    kt_span *spans; /* longest first, and then in memcmp() order; they point into the config */
    size_t count;
} kt_prefixes;

/* `config` must outlive the prefixes. Clear them either way. */
ketama_status kt_prefixes_init(kt_prefixes *prefixes, const kt_config *config, ketama_diag *diag);
void kt_prefixes_clear(kt_prefixes *prefixes);

/* The key without the longest prefix that leaves something of it. No client puts its prefix before
 * an empty key, so a key that equals a prefix did not get it that way. */
kt_span kt_prefixes_strip(const kt_prefixes *prefixes, kt_span key);

/* Among the keys that start with `within`, the start of some that `a` and `b` strip differently.
 * Empty if there are none. */
kt_span kt_prefixes_difference(const kt_prefixes *a, const kt_prefixes *b, kt_span within);

enum { KT_SAMPLE_START_LIMIT = 250 }; /* the length of an unhashed prefix, or of a route's */

/* Begins a made-up key with `start`, so that no longer prefix can match it. Returns how many bytes
 * that took: none if `start` is empty, and else one more than it has. */
size_t kt_put_sample_start(char *key, kt_span start);

#endif
