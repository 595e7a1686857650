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
    {DALLI, "MEMCACHE_SERVERS=\"a.invalid:7,\n  b.invalid:7\"\nNAME=\"c.invalid\"",
     RING "a.invalid:7\nb.invalid:7\n"},
    {DALLI, "MEMCACHE_SERVERS='\na.invalid:7\nb.invalid:7\n'", RING "a.invalid:7\nb.invalid:7\n"},
    {DALLI, "MEMCACHED_HOST=cache\nMEMCACHED_PORT=7\nMEMCACHED_PASSWORD=null\nDB_PORT=8",
     RING "cache:7\n"},
    {DALLI, "MEMCACHED_PORT='7'\nMEMCACHED_HOSTS=a.invalid,b.invalid:8,[::1],/m.sock",
     RING "a.invalid:7\nb.invalid:8\n[::1]:7\n/m.sock\n"},
    {DALLI, "CACHE_URL=pymemcache://a.invalid:7,b.invalid:7", RING "a.invalid:7\nb.invalid:7\n"},
    {DALLI, "CACHE_URL=pylibmc://a.invalid:7", RING "a.invalid:7\n"},
};

TEST_EACH(urls_are_imported, KT_COUNT(imports))
{
    assert_imports(&imports[row]);
}

static const example refusals[] = {
    {"", "memcached://a.invalid", "Give --dialect"},
    {DALLI, "redis://a.invalid", "expected memcached://, tcp:// or unix:"},
    {DALLI, "memcacheds://a.invalid", "add \"#: tls = yes\""},
    {DALLI, "udp:a.invalid", "does not support UDP"},
    {DALLI, "memcached://", "has no server"},
    {DALLI, "unix://m.sock", "needs the socket's absolute path"},
    {DALLI, "memcached://a.invalid:7/2", "write ?weight=N"},
    {DALLI, "tcp://a.invalid?weight=", "an empty weight"},
    {DALLI, "tcp://a.invalid?weight=x", "bad weight"},
    {DALLI, "tcp://a.invalid:7:2?weight=3", "two weights"},
    {DALLI, "memcached://a.invalid?hash=crc", "unknown parameter \"hash\""},
    {DALLI, "A=1\nMEMCACHE_SERVERS=a.invalid:70000", "input:2: bad address"},
    {DALLI, "MEMCACHE_SERVERS=${HOST}:11211", "import does not run the file"},
    {DALLI, DOT_ENV "CACHE_URL=memcached://c.invalid", "--pool NAME: MEMCACHE_SERVERS, CACHE_URL"},
    {DALLI, "A=1\nMEMCACHE_SERVERS=\"a.invalid:7,\nb.invalid:7", "input:2: the quote is never"},
    {DALLI, "MEMCACHE_SERVERS=\"a.invalid:7,\nb.invalid:70000\"", "input:2: bad address"},
    {DALLI, "MEMCACHED_HOST=a.invalid\nMEMCACHED_PORT=${PORT}", "is not a number"},
    {DALLI, "secret_key=x", "found no memcached variable"},
    {DALLI, "DEBUG=0", "found no memcached variable"},
};

TEST_EACH(urls_that_would_have_to_be_guessed_are_refused, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}
