/* Lists of URLs, bare and in environment variables. */
#include "examples.h"

#define DALLI "--dialect dalli"
#define RING "#: dialect = dalli\n"
#define DOT_ENV                                                           \
    "# production\nDATABASE_URL=postgres://ada:lovelace@db.invalid/app\n" \
    "export MEMCACHE_SERVERS=\"a.invalid:7, memcached://b.invalid\" # two\nDEBUG=0\n"

static const example imports[] = {
    {DALLI,
     "memcached://a.invalid,MEMCACHED://b.invalid:7/;tcp://[::1]:7?persistent=1&weight=2\n"
     "unix:/a.sock unix:///b.sock:0?weight=3\n'memcached:///c.sock'",
     RING "a.invalid\nb.invalid:7\n[::1]:7\t2\n/a.sock\n/b.sock\t3\n/c.sock\n"},
    {DALLI, "memcached:11211 unix:7:2 inet:a.invalid inet6:[::1]:7",
     RING "memcached:11211\nunix:7\t2\na.invalid\n[::1]:7\n"},
    {DALLI, "MEMCACHED_URL=memcached:?host[a.invalid]&host[b.invalid:7]=2&host[/m.sock:]=3",
     RING "a.invalid\nb.invalid:7\t2\n/m.sock\t3\n"},
    {DALLI, DOT_ENV, RING "a.invalid:7\nb.invalid\n"},
    {DALLI " --pool CACHE_URL", DOT_ENV "CACHE_URL = memcached://c.invalid", RING "c.invalid\n"},
};

TEST_EACH(urls_are_imported, KT_COUNT(imports))
{
    assert_imports(&imports[row]);
}

static const example refusals[] = {
    {"", "memcached://a.invalid", "Give --dialect"},
    {DALLI, "redis://a.invalid", "expected memcached://, tcp:// or unix:"},
    {DALLI, "memcacheds://a.invalid", "add #: tls = yes"},
    {DALLI, "udp:a.invalid", "does not speak UDP"},
    {DALLI, "memcached://", "names no server"},
    {DALLI, "unix://m.sock", "needs the socket's whole path"},
    {DALLI, "memcached://a.invalid:7/2", "write ?weight=N"},
    {DALLI, "tcp://a.invalid?weight=", "an empty weight"},
    {DALLI, "tcp://a.invalid?weight=x", "bad weight"},
    {DALLI, "tcp://a.invalid:7:2?weight=3", "two weights"},
    {DALLI, "memcached://a.invalid?hash=crc", "unknown parameter \"hash\""},
    {DALLI, "A=1\nMEMCACHE_SERVERS=a.invalid:70000", "input:2: bad address"},
    {DALLI, "MEMCACHE_SERVERS=${HOST}:11211", "import runs nothing"},
    {DALLI, DOT_ENV "CACHE_URL=memcached://c.invalid", "--pool NAME: MEMCACHE_SERVERS, CACHE_URL"},
    {DALLI " --from env", "DEBUG=0", "there is no variable of memcached servers"},
};

TEST_EACH(urls_that_would_have_to_be_guessed_are_refused, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}
