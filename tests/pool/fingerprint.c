/* The fingerprint covers placement and addresses, and nothing else, in every release. */
#include "support/pools.h"

#define SERVERS "127.0.0.1:11211 6\n127.0.0.1:11212 3 name=b zone=z\n[::1]:11213 10\n"

static uint64_t fingerprint_of(const char *text)
{
    return ketama_pool_fingerprint(test_pool(text));
}

/* Fleets compare these across releases. A change here is a broken promise, not a test to update. */
static const struct {
    const char *directives;
    uint64_t fingerprint;
} frozen[] = {
    {"", 0xb0961839d528befbU},
    {"#: pin = 10/2", 0x318c5bf62087fe37U},
    {"#: dialect = libmemcached", 0xe9984f4882635af5U},
    {"#: dialect = libmemcached-consistent", 0x607ca613d1002f34U},
    {"#: dialect = twemproxy", 0xf77412a5233f7713U},
    {"#: dialect = spymemcached", 0x39c70d04316e8a45U},
    {"#: dialect = dalli", 0xc86b765729c66625U},
    {"#: dialect = uhashring", 0xf0f29f5bd5a6ad3aU},
    {"#: dialect = memcached-fast", 0xabbb9293bf5391a2U},
    {"#: dialect = node-hashring", 0x5b13d47d3ab1af05U},
    {"#: dialect = twemproxy\n#: hash = md5\n#: hash-tag = {}", 0xde7f9c7cf6e426faU},
};

TEST_EACH(a_fingerprint_is_the_same_in_every_release, KT_COUNT(frozen))
{
    ck_assert_uint_eq(fingerprint_of(test_format("%s\n" SERVERS, frozen[row].directives)),
                      frozen[row].fingerprint);
}

static const struct {
    const char *one, *other;
    bool same;
} pairs[] = {
    {SERVERS, "# ours\n\n#: timeout = 1s\n#: x-by = deploy\n" SERVERS, true},
    {SERVERS, "#: pin = 19/3\n" SERVERS, true},
    {"127.0.0.1:1 1\n127.0.0.1:2 2\n", "  127.0.0.1:2\t200 # big\r\n127.0.0.1:1:100", true},
    {"#: dialect = libmemcached\na.invalid", "#: dialect = libmemcached\na.invalid:11211", true},
    {"127.0.0.1:1 1\n127.0.0.1:2 2\n", "127.0.0.1:1 2\n127.0.0.1:2 1\n", false},
    {"127.0.0.1:1 name=a\n", "127.0.0.1:2 name=a\n", false},
    {"127.0.0.1:1 name=a\n127.0.0.1:2 name=b\n", "127.0.0.1:1 name=b\n127.0.0.1:2 name=a\n", false},
    {"localhost:11211\nb.invalid:11211\n", "a.invalid:11211\nlocalhost:11211\n", false},
};

TEST_EACH(fingerprints_differ_just_when_keys_may_reach_another_address, KT_COUNT(pairs))
{
    ck_assert_int_eq(fingerprint_of(pairs[row].one) == fingerprint_of(pairs[row].other),
                     pairs[row].same);
}
