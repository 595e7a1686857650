#include "exchange/remarks.h"

#include "cli/output.h"
#include "exchange/setup.h"

#define SASL_ADVICE "put USER:PASSWORD in a file of its own, and name that with #: sasl-file"

void cli_warn_of_credentials(void)
{
    cli_warn("the user name and password are not copied; " SASL_ADVICE);
}

void cli_warn_of_copies(const char *setting)
{
    cli_warn("ketama keeps only the first of the copies that %s asks for. A client that still "
             "reads the others may find stale values, so switch the copies off first",
             setting);
}

void cli_warn_of_ejection(const char *setting, const char *client)
{
    cli_warn("%s is not copied: ejecting a server moves keys and leaves stale values. While one is "
             "ejected, %s and ketama disagree",
             setting, client);
}

ketama_status cli_refuse_password(const cli_draft *draft, unsigned line)
{
    return cli_draft_fail(draft, line,
                          "this line has a user name or password, so it is not shown, and a pool "
                          "file holds neither. Import it without them; then " SASL_ADVICE);
}

ketama_status cli_refuse_computed(const cli_draft *draft, unsigned line, const char *what)
{
    return cli_draft_fail(draft, line,
                          "%s is not written out, and import runs nothing; put the value in its "
                          "place",
                          what);
}

ketama_status cli_refuse_distribution(const cli_draft *draft, unsigned line, kt_span name)
{
    return cli_draft_fail(
        draft, line, "ketama lacks the distribution \"%.*s\", so it would place keys elsewhere",
        KT_SPAN_ARGS(name));
}

ketama_status cli_libmemcached_hash(const cli_draft *draft, kt_span name, unsigned line,
                                    const kt_hash **hash)
{
    for (const kt_hash *row = kt_hashes; row < kt_hashes + KT_HASH_COUNT; row++) {
        if (cli_libmemcached_word(row) == NULL ||
            !kt_span_is_any_case(name, row->libmemcached_name))
            continue;
        if (row == &kt_hashes[KT_HASH_HSIEH])
            cli_warn("libmemcached, as Debian builds it, lacks hsieh; check that yours has it");
        *hash = row;
        return KETAMA_OK;
    }
    return cli_draft_fail(draft, line, "libmemcached's settings have no hash \"%.*s\"",
                          KT_SPAN_ARGS(name));
}
