/* Django's settings, and the keys that the real Django stores under them. */
#include "examples.h"

#include "base/buffer.h"
#include "support/command.h"
#include "support/files.h"

#define BACKEND(class) "'BACKEND': 'django.core.cache.backends.memcached." class "', "
#define PYMEMCACHE BACKEND("PyMemcacheCache")
#define PYLIBMC(behaviors) \
    BACKEND("PyLibMCCache") "'LOCATION': '@:3;@,@:65538', 'OPTIONS': {'behaviors': {" behaviors "}}"
#define CACHES(cache) "CACHES = {\n\t'default': {" cache "},\n}\n"
#define RING "#: dialect = pymemcache\n"

static const example imports[] = {
    {"",
     "\"\"\"It's not\nCACHES = {\"\"\"\nimport os\nos.system('touch ran')\nHOSTS: list = [\n"
     "  'a.invalid:7',  # 'b.invalid:7',\n  ('::1', 7), \"unix:\" '/m.sock',\n]\n"
     "CACHES = {'local': {'BACKEND': 'django.core.cache.backends.locmem.LocMemCache'},\n"
     "          'default': dict(BACKEND=('a.' 'PyMemcacheCache'), LOCATION=HOSTS, OPTIONS=None)}\n",
     RING "a.invalid:7\n[::1]:7\n/m.sock\n"},
    {"", "'default': {" PYMEMCACHE "'LOCATION': ('a.invalid:7',)},", RING "a.invalid:7\n"},
    {"", "{" PYMEMCACHE "\n'LOCATION': 'a.invalid;b.invalid'}", RING "a.invalid\nb.invalid\n"},
    {"--dialect pymemcache", "'LOCATION': [('a.invalid', 7)],", RING "a.invalid:7\n"},
    {"--dialect pymemcache", "LOCATION = \"a.invalid:7\"", RING "a.invalid:7\n"},
    {"--dialect pymemcache --from django", "a.invalid:7;b.invalid",
     RING "a.invalid:7\nb.invalid\n"},
    {"",
     "'BACKEND': 'django_pylibmc.memcached.PyLibMCCache', 'LOCATION': 'a.invalid',\n"
     "'OPTIONS': {'ketama': True}",
     "#: dialect = libmemcached-consistent\n#: hash = one_at_a_time\na.invalid\n"},
};

TEST_EACH(django_settings_are_imported_and_never_run, KT_COUNT(imports))
{
    assert_imports(&imports[row]);
    ck_assert_str_eq(test_expect(0, "ls ran 2>/dev/null; true").out, "");
}

#define ONE PYMEMCACHE "'LOCATION': 'a.invalid'"

static const example refusals[] = {
    {"", "'LOCATION': 'a.invalid'", "Give --dialect"},
    {"", "CACHES = {'a': {" ONE "}, 'b': {" ONE "}}", "--pool NAME: a, b"},
    {"", CACHES(PYMEMCACHE "'LOCATION': os.environ['X']"), "input:2: LOCATION is computed"},
    {"", CACHES(PYMEMCACHE "'LOCATION': f'{HOST}:7'"), "LOCATION is computed"},
    {"", CACHES(PYMEMCACHE "'LOCATION': 'a:7' if DEBUG else 'b:7'"), "LOCATION is computed"},
    {"", CACHES(PYMEMCACHE "'LOCATION': ['a:%d' % n for n in ports]"), "is computed"},
    {"", "A = ['a:7']\nA.append('b:7')\n" CACHES(PYMEMCACHE "'LOCATION': A"),
     "input:2: this line may change A"},
    {"", "from base import *\n" CACHES(PYMEMCACHE "'LOCATION': A") "A = 'a:7'", "is computed"},
    {"", "from base import *\nif LIVE:\n  " CACHES(ONE), "input:1: this line may change CACHES"},
    {"", "from base import CACHES\nCACHES['a'] = {" ONE "}",
     "input:1: this line may change CACHES"},
    {"", "A = 'a:7'\nB, A = pair\n" CACHES(PYMEMCACHE "'LOCATION': A"),
     "input:2: this line may change A"},
    {"", "LOCATION = ['a:7']\nLOCATION.append('b:7')", "input:2: this line may change LOCATION"},
    {"", "main = {" ONE "}\nmain['LOCATION'] = 'b:7'", "input:2: this line may change main"},
    {"", CACHES(BACKEND("PyLibMCCache") "'LOCATION': 'a:7', 'OPTIONS': {'Ketama_Weighted': 1}"),
     "no behavior \"Ketama_Weighted\""},
    {"", "A = B\nB = A\n" CACHES(PYMEMCACHE "'LOCATION': A"), "is computed"},
    {"", CACHES(ONE ", **more"), "the cache's entry is computed"},
    {"", CACHES(ONE) "if DEBUG: CACHES['default']['LOCATION'] = 'b'",
     "input:4: this line may change"},
    {"", CACHES(ONE ", 'OPTIONS': {'hasher': Ring}"), "cannot import a custom hasher"},
    {"", CACHES("'BACKEND': 'a.BMemcached', 'LOCATION': 'a:7'"),
     "Give --dialect to say how this backend"},
    {"", CACHES("'BACKEND': 'django_redis.cache.RedisCache'"), "found no memcached cache"},
    {"", CACHES(BACKEND("PyLibMCCache") "'LOCATION': 'a:7', 'OPTIONS': {'distribution': 'random'}"),
     "cannot match the distribution \"random\""},
    {"", "CACHES = {\n'default': {" ONE, "input:2: bad Python: a bracket is not closed"},
    {"", "CACHES = {]", "this \"]\" has no matching"},
    {"", "LOCATION = 'a.invalid\n'", "input:1: bad Python: a string is not closed"},
};

TEST_EACH(django_settings_that_would_have_to_be_run_are_refused, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}

#define SITE "from base import *\nHOSTS = ['a.invalid']\n" CACHES(PYMEMCACHE "'LOCATION': HOSTS")

static const char *const changes[] = {
    "from local_settings import CACHES",
    "from local_settings import (DEBUG, OTHER as CACHES)",
    "try: from .local import *\nexcept ImportError: pass",
    "exec(open('local.py').read())",
    "globals().update(overrides)",
    "CACHES = other",
    "OLD = CACHES = other",
    "DEBUG, CACHES = other",
    "(CACHES := other)",
    "CACHES |= other",
    "del CACHES['default']",
    "with load() as CACHES: pass",
    "for cache in CACHES.values(): cache.clear()",
    "cache = CACHES['default']; cache['LOCATION'] = 'b.invalid'",
    "A = CACHES; B = A.get('default'); B.update(other)",
    "OLD = CACHES['default'].pop('LOCATION')",
    "adjust(caches=CACHES)",
    "(CACHES or other).update(more)",
    "HOSTS += ['b.invalid']",
    "DEBUG or HOSTS.append('b.invalid')",
    "try: MORE = HOSTS\nfinally: MORE.append('b.invalid')",
    "random.shuffle(HOSTS)",
};

TEST_EACH(a_statement_that_may_change_the_servers_is_named, KT_COUNT(changes))
{
    assert_refuses(
        &(example){"", test_format(SITE "%s\n", changes[row]), "input:6: this line may change"});
}

TEST(statements_that_only_read_the_servers_are_skipped)
{
    assert_imports(&(example){
        "",
        SITE "from os import path\nCOUNT = len(HOSTS)\nWHERE = CACHES['default'].get('LOCATION')\n"
             "WHERE = None\nif HOSTS != [] and 'x' in CACHES:\n  print(','.join(HOSTS))\n"
             "other.CACHES = configure(HOSTS=1)\n",
        RING "a.invalid\n"});
}

static const struct {
    const char *cache;
    const char *prefix;
} caches[] = {
    {PYMEMCACHE "'LOCATION': ['@', '@', '@']", ""},
    {PYMEMCACHE "'LOCATION': '@;@,@', 'OPTIONS': {'key_prefix': b'app.'}", "app."},
    {BACKEND("MemcachedCache") "'LOCATION': [('@', 3), 'inet:@', '@', '@']", ""},
    {PYLIBMC(""), ""},
    {PYLIBMC("'hash': 'crc', '_sort_hosts': True"), ""},
    {PYLIBMC("'ketama': True, 'hash': 'murmur', 'namespace': b'app.'"), "app."},
    {PYLIBMC("'ketama_weighted': True, 'hash': 'jenkins', 'ketama_hash': 'crc'"), ""},
    {PYLIBMC("'ketama_weighted': False, 'namespace': b'app.', '_hash_with_prefix_key': 1"), "app."},
    {PYLIBMC("'distribution': 'consistent', 'ketama_weighted': True"), ""},
    {PYLIBMC("'distribution': 'modula', 'ketama_weighted': True"), ""},
    {PYLIBMC("'distribution': 'consistent weighted'"), ""},
};

TEST(an_imported_file_finds_the_keys_that_django_stores)
{
    enum { KEYS = 60 };
    test_fleet fleet = test_start_fleet(3);
    kt_buffer settings = {0};
    for (size_t i = 0; i < KT_COUNT(caches); i++)
        kt_buffer_printf(&settings, "    '%zu': {%s},\n", i,
                         with_addresses(caches[i].cache, &fleet));
    test_write("settings.py", test_format("CACHES = {\n%s}\n", (char *)test_keep(settings.data)));
    test_write("app.py",
               "import sys, settings\n"
               "from django.utils.module_loading import import_string\n"
               "from django.core.cache.backends import memcached\n"
               /* Django 4.1 dropped this backend, which only gave the base class its library. */
               "if not hasattr(memcached, 'MemcachedCache'):\n"
               "    import memcache\n"
               "    memcached.MemcachedCache = lambda *setting: "
               "memcached.BaseMemcachedCache(*setting, memcache, ValueError)\n"
               "for name, setting in settings.CACHES.items():\n"
               "    cache = import_string(setting['BACKEND'])(setting['LOCATION'], setting)\n"
               "    for i in range(int(sys.argv[1])):\n"
               "        cache.set(f'{i}:{name}-caf\\xe9', i)\n");
    test_expect(0, "/usr/bin/python3 -B app.py %d", KEYS);
    for (size_t i = 0; i < KT_COUNT(caches); i++) {
        ketama_client *client = open_imported(test_format("settings.py --pool %zu", i));
        for (int n = 0; n < KEYS; n++) {
            const char *key = test_format("%s:1:%d:%zu-caf\xc3\xa9", caches[i].prefix, n, i);
            ck_assert_msg(strcmp(test_get(client, key), test_format("%d", n)) == 0,
                          "%s is not found", key);
        }
    }
}
