/* Upstream blocks. run-nginx holds them against the real nginx. */
#include "examples.h"

#include "support/command.h"
#include "support/files.h"

#define UPSTREAM(body) "upstream cache {\n\thash $memcached_key consistent;\n" body "}\n"
#define RING "#: dialect = memcached-fast\n"
#define WHOLE_FILE                                                                                 \
    "http {\n  log_format x 'upstream no { #';\n  upstream app\n  {\n    server a.invalid;\n  }\n" \
    "  " UPSTREAM("server 127.0.0.1:7;\n") "  server { listen 80; }\n}\n"

static const example imports[] = {
    {"",
     UPSTREAM("\tserver 127.0.0.1:7 weight=2 max_fails=0; # server b.invalid:7;\n"
              "\tserver\n\"unix:/m.sock\";server [::1]:7;\n\tserver c.invalid:7 down;\n"
              "\tserver d.invalid:7 backup;\n\tkeepalive 32;\n"),
     RING "127.0.0.1:7\t2\n/m.sock\n[::1]:7\n"},
    {"--pool cache", WHOLE_FILE, RING "127.0.0.1:7\n"},
    {"", "upstream a{server b.invalid:7 weight=2;server a.invalid:7;hash ${uri}x;}",
     "#: dialect = twemproxy-modula\n#: hash = crc32\nb.invalid:7\t2\tname=0\n"
     "a.invalid:7\tname=1\n"},
};

TEST_EACH(an_upstream_is_imported, KT_COUNT(imports))
{
    assert_imports(&imports[row]);
}

static const example refusals[] = {
    {"", WHOLE_FILE, "--pool NAME: app, cache"},
    {"--from nginx", "server a.invalid:7;", "found no upstream"},
    {"", "upstream a { server a.invalid:7; }", "has no `hash`"},
    {"", UPSTREAM("least_conn;\n"), "input:3: this upstream does not choose servers by key"},
    {"", UPSTREAM("include more.conf;\n"), "in another file"},
    {"", UPSTREAM("server a.invalid;\n"), "so nginx uses port 80"},
    {"", UPSTREAM("server a.invalid:7 resolve;\n"), "unknown parameter \"resolve\""},
    {"", UPSTREAM("keepalive 2\nserver a.invalid:7;\n"), "input:4: a \";\" is missing"},
    {"", UPSTREAM("server a.invalid:7\nserver b.invalid:7;\n"),
     "input:4: a \";\" is missing before"},
    {"", UPSTREAM("server a.invalid:7\n"), "a \";\" is missing"},
    {"", "upstream a {\nhash $uri;\nserver a.invalid:7;", "input:1: the upstream has no closing"},
    {"", "upstream a { hash $uri; server a.invalid:7 down; server b.invalid:7; }",
     "this server is marked `down`"},
};

TEST_EACH(an_upstream_that_no_pool_matches_is_refused, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}

static const char *const exportable[] = {"memcached-fast", "twemproxy-modula\n#: hash = crc32"};

TEST_EACH(an_exported_upstream_is_imported_as_the_same_pool, KT_COUNT(exportable))
{
    test_write("ketama.conf", test_format("#: dialect = %s\n127.0.0.1:7 3\n[::1]:7\n/m.sock 2\n",
                                          exportable[row]));
    test_expect(0, "ketama export nginx | ketama import --output again.conf");
    ck_assert_str_eq(test_expect(0, "seq 500 | ketama locate -c again.conf | cut -f 1,2").out,
                     test_expect(0, "seq 500 | ketama locate | cut -f 1,2").out);
}
