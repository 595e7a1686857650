#include "exchange/remarks.h"

#include "base/secret.h"
#include "cli/output.h"
#include "exchange/setup.h"

void cli_warn_of_credentials(void)
{
    cli_warn("the user name and password are not imported; " KT_SASL_ADVICE);
}

void cli_warn_of_copies(const char *setting)
{
    cli_warn("%s makes your client store extra copies of each key. ketama updates only the first "
             "copy, so the others would go stale. Turn the extra copies off before you switch",
             setting);
}

void cli_warn_of_ejection(const char *setting, const char *client)
{
    cli_warn("%s is not imported. While a server is down, %s sends its keys to other servers and "
             "ketama does not, which can leave stale values. Turn it off while both use the pool",
             setting, client);
}

void cli_leave_out_weights(cli_builder *builder, const char *why)
{
    if (cli_builder_drop_weights(builder))
        cli_warn("the weights are left out, because %s", why);
}

ketama_status cli_refuse_password(const cli_builder *builder, unsigned line)
{
    return cli_builder_fail(builder, line,
                            "this line has a user name or password, which a pool file cannot hold. "
                            "Remove them and try again. Then " KT_SASL_ADVICE);
}

ketama_status cli_refuse_computed(const cli_builder *builder, unsigned line, const char *what)
{
    return cli_builder_fail(builder, line,
                            "%s is computed or comes from a variable, and import does not run the "
                            "file; import a copy that has the actual value here",
                            what);
}

ketama_status cli_refuse_distribution(const cli_builder *builder, unsigned line, kt_span name)
{
    return cli_builder_fail(
        builder, line,
        "ketama cannot match the distribution \"%.*s\". Check its spelling; if it is right, write "
        "the pool file by hand and expect the cache to start cold",
        KT_SPAN_ARGS(name));
}

ketama_status cli_refuse_unknown(const cli_builder *builder, unsigned line, const char *kind,
                                 kt_span name)
{
    return cli_builder_fail(
        builder, line,
        "unknown %s \"%.*s\", which might change where keys go; if it does not, "
        "remove it and try again",
        kind, KT_SPAN_ARGS(name));
}

ketama_status cli_libmemcached_hash(const cli_builder *builder, kt_span name, unsigned line,
                                    const kt_hash **hash)
{
    for (const kt_hash *row = kt_hashes; row < kt_hashes + KT_HASH_COUNT; row++) {
        if (cli_libmemcached_word(row) == NULL ||
            !kt_span_is_any_case(name, row->libmemcached_name))
            continue;
        if (row == &kt_hashes[KT_HASH_HSIEH])
            cli_warn("Debian's build of libmemcached lacks the hash hsieh; check that your build "
                     "has it");
        *hash = row;
        return KETAMA_OK;
    }
    return cli_builder_fail(builder, line,
                            "libmemcached's settings have no hash \"%.*s\"; check its spelling",
                            KT_SPAN_ARGS(name));
}
