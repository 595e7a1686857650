/* What import says of the same thing in several formats. */
#ifndef CLI_EXCHANGE_REMARKS_H
#define CLI_EXCHANGE_REMARKS_H

#include "exchange/builder.h"
#include "hash/hash.h"

#define CLI_SESSION_HASHES "crc32a_session (or fnv1a_32_session if memcache.hash_function is fnv)"
#define CLI_WRONG_FILE_ADVICE "check that this is the right file"

/* Settings that are not copied. */
void cli_warn_of_credentials(void);
void cli_warn_of_copies(const char *setting);
void cli_warn_of_ejection(const char *setting, const char *client);

/* Drops the weights, with a warning if there were any. `why` says that the client ignores them. */
void cli_leave_out_weights(cli_builder *builder, const char *why);

/* Each returns KETAMA_BAD_CONFIG. */
ketama_status cli_refuse_password(const cli_builder *builder, unsigned line);
ketama_status cli_refuse_computed(const cli_builder *builder, unsigned line, const char *what);
ketama_status cli_refuse_distribution(const cli_builder *builder, unsigned line, kt_span name);
/* `kind` is what the format calls such a word, as in "setting". */
ketama_status cli_refuse_unknown(const cli_builder *builder, unsigned line, const char *kind,
                                 kt_span name);

/* Finds a hash by libmemcached's name for it, or refuses that. */
ketama_status cli_libmemcached_hash(const cli_builder *builder, kt_span name, unsigned line,
                                    const kt_hash **hash);

#endif
