#include "examples.h"

#include "placement/dialect.h"
#include "support/command.h"
#include "support/files.h"

#define PROXY(settings) "web:\n  listen: 127.0.0.1:22121\n" settings
#define ONE_SERVER "  servers:\n   - 127.0.0.1:11211:1\n"
#define TWEMPROXY "#: dialect = twemproxy\n#: hash = fnv1a_64\n"
#define CONSISTENT "#: dialect = libmemcached-consistent\n"
#define TWO_POOLS PROXY(ONE_SERVER) "db:\n  hash: md5\n  servers: [\"a.invalid:7:2\"]\n"
#define NODES "a.invalid|127.0.0.1|11211 b.invalid|127.0.0.2|11212\n"
#define REPLY "CONFIG cluster 0 55\r\n12\n" NODES "\r\nEND\r\n"

static const example imports[] = {
    {"", PROXY(ONE_SERVER), TWEMPROXY "127.0.0.1:11211\t1\n"},
    {"--pool db --hash md5", TWO_POOLS, "#: dialect = twemproxy\n#: hash = md5\na.invalid:7\t2\n"},
    {"--dialect Twemproxy", PROXY(ONE_SERVER),
     "#: dialect = Twemproxy\n#: hash = fnv1a_64\n127.0.0.1:11211\t1\n"},
    {"--pool db", TWO_POOLS, "#: dialect = twemproxy\n#: hash = md5\na.invalid:7\t2\n"},
    {"",
     PROXY("  hash_tag: \"#$\"\n  timeout: 400\n  redis: false\n  distribution: ketama\n"
           "  servers:\n   - ::1:21811:2\n   - /run/m.sock:3 a:b#c\n   - a.invalid:011:1\n"),
     TWEMPROXY "#: hash-tag = #$\n#: timeout = 400ms\n[::1]:21811\t2\n"
               "/run/m.sock\t3\tname=a:b#c\na.invalid:11\t1\tname=a.invalid:011\n"},
    {"", PROXY("  hash: crc16\n  distribution: modula\n" ONE_SERVER),
     "#: dialect = twemproxy-modula\n#: hash = crc16\n127.0.0.1:11211\t1\n"},
    {"", "--HASH=CRC --DISTRIBUTION=modula --SERVER=a.invalid",
     "#: hash = crc32\n#: algorithm = modulo\na.invalid\n"},
    {"--dialect gomemcache", "a.invalid:7,b.invalid:7,a.invalid:7",
     "#: dialect = gomemcache\na.invalid:7\nb.invalid:7\na.invalid:7\tname=a.invalid:7/3\n"},
    {"", "--HASH=MD5 --distribution=consistent --SERVER=a.invalid:7/?2 --SOCKET=\"/m.sock\"\n",
     CONSISTENT "#: hash = md5\na.invalid:7\t2\n/m.sock\n"},
    {"", "# comment\n\"--SERVER=a.invalid:0/?2\"\n--DISTRIBUTION=consistent \\\nEND --SERVER=bbb",
     CONSISTENT "a.invalid\n"},
    {"", "--DISTRIBUTION=consistent --SERVER=a.invalid --NAMESPACE=\"app:\"",
     CONSISTENT "#: namespace = app:\n#: namespace-hashed = no\na.invalid\n"},
    {"", "--DISTRIBUTION=consistent --SERVER=a.invalid --NAMESPACE=app --HASH-WITH-NAMESPACE",
     CONSISTENT "#: namespace = app\n#: namespace-hashed = yes\na.invalid\n"},
    {"--dialect libmemcached", "--SERVER=a.invalid/?2 --SERVER=b.invalid",
     "#: dialect = libmemcached\na.invalid\t2\nb.invalid\n"},
    {"--dialect libmemcached --hash md5", "--HASH=fnv1a_64 --SERVER=a.invalid",
     "#: dialect = libmemcached\n#: hash = md5\na.invalid\n"},
    {"--dialect dalli", "a.invalid:7:2, [::1]:7;b.invalid\n/m.sock 3 # comment\n",
     "#: dialect = dalli\na.invalid:7\t2\n[::1]:7\nb.invalid\n/m.sock\t3\n"},
    {"--algorithm modulo --hash md5", "a.invalid,b.invalid",
     "#: hash = md5\n#: algorithm = modulo\na.invalid\nb.invalid\n"},
    {"--algorithm modulo", "--SERVER=a.invalid/?2 --SERVER=b.invalid",
     "#: algorithm = modulo\na.invalid\nb.invalid\n"},
    {"--dialect dalli", "; old servers\n ;b.invalid:7\na.invalid:7",
     "#: dialect = dalli\na.invalid:7\n"},
    {"--dialect uhashring", "[\"one\", 'two']", "#: dialect = uhashring\none\ntwo\n"},
    {"--dialect memcached-fast --points 150", "a.invalid:7:2.5",
     "#: dialect = memcached-fast\n#: points = 150\na.invalid:7\t2.5\n"},
    {"--dialect spymemcached", "127.0.0.1:7 a.invalid/127.0.0.2:7",
     "#: dialect = spymemcached\n127.0.0.1:7\na.invalid:7\tname=a.invalid/127.0.0.2:7\n"},
    {"--dialect spymemcached", "a.invalid/127.0.0.1:7:2 b.invalid/127.0.0.2:7 3",
     "#: dialect = spymemcached\na.invalid:7\t2\tname=a.invalid/127.0.0.1:7\n"
     "b.invalid:7\t3\tname=b.invalid/127.0.0.2:7\n"},
    {"--dialect spymemcached --label libmemcached", "a.invalid:7",
     "#: dialect = spymemcached\n#: label = libmemcached\na.invalid:7\n"},
    {"--dialect dalli", "Trying 127.0.0.1...\nconfig get cluster\n" REPLY "quit\n",
     "#: dialect = dalli\na.invalid:11211\nb.invalid:11212\n"},
    {"--dialect dalli --by-ip", NODES, "#: dialect = dalli\n127.0.0.1:11211\n127.0.0.2:11212\n"},
    {"--dialect spymemcached", REPLY,
     "#: dialect = spymemcached\na.invalid:11211\tname=a.invalid/127.0.0.1:11211\n"
     "b.invalid:11212\tname=b.invalid/127.0.0.2:11212\n"},
};

TEST_EACH(import_writes_the_pool_that_the_input_describes, KT_COUNT(imports))
{
    assert_imports(&imports[row]);
}

static const example refusals[] = {
    {"", TWO_POOLS, "more than one pool; choose one with --pool NAME: web, db"},
    {"--pool wbe", TWO_POOLS, "no pool is called \"wbe\"; give --pool one of: web, db"},
    {"--pool web", PROXY(ONE_SERVER) PROXY(ONE_SERVER), "more than one pool is called"},
    {"", PROXY("  hash: murmur3\n" ONE_SERVER), "input:3: twemproxy has no hash \"murmur3\""},
    {"", "{\"pools\": {\"A\": {\n\"servers\": [\"a.invalid:1\"]}},\n\"route\": \"PoolRoute|A\"}",
     "this is an mcrouter configuration"},
    {"", PROXY("  distribution: random\n" ONE_SERVER),
     "input:3: cannot import the distribution \"random\""},
    {"", PROXY("  redis: true\n" ONE_SERVER), "input:3: this is a redis pool"},
    {"", PROXY("  redis: yes\n" ONE_SERVER), "input:3: expected true or false"},
    {"", PROXY("  hash_tag: {}\n" ONE_SERVER), "input:3: hash_tag takes two characters in quotes"},
    {"", PROXY("  hash_tag: \"{ \"\n" ONE_SERVER), "input:3: \"{ \" has a space"},
    {"", PROXY("  shards: 3\n" ONE_SERVER), "input:3: unknown setting \"shards\""},
    {"", PROXY(ONE_SERVER ONE_SERVER), "input:5: servers is set twice"},
    {"", PROXY(ONE_SERVER "   - 127.0.0.1:11211:2\n"),
     "input:5: duplicate server: 127.0.0.1:11211 is already on line 4"},
    {"", PROXY(ONE_SERVER "   - 127.0.0.2:11211:0\n"), "input:5: bad weight"},
    {"", PROXY(ONE_SERVER "   - 127.0.0.2:11211\n"), "input:5: bad server \"127.0.0.2:11211\""},
    {"", PROXY(ONE_SERVER "   - \"127.0.0.2:1:1 a\\n127.0.0.3\"\n"),
     "input:5: a control character"},
    {"", PROXY(ONE_SERVER "\t- 127.0.0.2:1:1\n"), "input:5: bad YAML: indent with spaces"},
    {"", "web:\n  hash:\xc2\xa0md5\n" ONE_SERVER, "input:2: a no-break space"},
    {"", PROXY("  servers: [\n"), "bad YAML: did not find"},
    {"", PROXY(ONE_SERVER "---\n" PROXY(ONE_SERVER)), "a second YAML document"},
    {"", PROXY(""), "found no servers"},
    {"--dialect dalli", PROXY(ONE_SERVER), "dialect twemproxy, but you gave --dialect dalli"},
    {"--hash md5", PROXY(ONE_SERVER), "hash fnv1a_64, but you gave --hash md5"},
    {"", "--SERVER=a.invalid", "Give --dialect libmemcached if"},
    {"", "--SERVER=a.invalid --DISTRIBUTION=random", "cannot match the distribution \"random\""},
    {"", "--SERVER=a.invalid\n--HASH=crc16", "input:2: libmemcached's settings have no hash"},
    {"", "--SERVER=a.invalid --DISTRIBUTION=consistent --HASH=md5", "after the ring is built"},
    {"", "--SERVER=a.invalid --NUMBER-OF-REPLICAS=1", "does not update libmemcached's replicas"},
    {"", "--CONFIGURE-FILE=\"other\"", "from another file"},
    {"", "--SERVER=a.invalid --KETAMA", "\"--KETAMA\" is not an option"},
    {"", "--SERVER=a.invalid:70000", "the port must be"},
    {"", "--SOCKET=\"/a b\"", "\"/a b\" has a space"},
    {"--dialect libmemcached", "--HASH=fnv1a_64 --SERVER=a.invalid", "Give --hash md5"},
    {"", "a.invalid,b.invalid", "The dialects are: libketama, "},
    {"--algorithm maglev", "a.invalid", "--algorithm takes only modulo"},
    {"--algorithm modulo", PROXY(ONE_SERVER), "the dialect twemproxy, not modulo"},
    {"--algorithm modulo", "--DISTRIBUTION=consistent --SERVER=a.invalid",
     "not modulo; leave out --algorithm"},
    {"--algorithm modulo --dialect dalli", "a.invalid", "--dialect or --algorithm, not both"},
    {"--dialect libmemcached", "--HASH=crc --DISTRIBUTION=modula --SERVER=a.invalid",
     "input:1: these settings use modulo"},
    {"", "--DISTRIBUTION=consistent --NAMESPACE=a\n--NAMESPACE=A",
     "input:2: the namespace here is A, but line 1 sets it to a"},
    {"--dialect ruby", "a.invalid", "ketama: unknown dialect \"ruby\""},
    {"--dialect php-memcached", "a.invalid", "not a dialect. Give --dialect libmemcached,"},
    {"--dialect Django", "a.invalid", "Import settings.py without --dialect"},
    {"--dialect modulo", "a.invalid", "Give --algorithm modulo"},
    {"--dialect libmemcached", "<?php\n$cache = new Memcached();",
     "input:1: import cannot read PHP"},
    {"--dialect dalli --hash md5", "a.invalid", "the dalli dialect has no hash option"},
    {"--dialect dalli --pool web", "a.invalid", "--pool is only for input that has several pools"},
    {"--dialect dalli", "Servers\na.invalid",
     "input:1: cannot tell whether \"Servers\" is a server"},
    {"--dialect dalli", "a.invalid,11211", "11211 is not an address"},
    {"--dialect dalli", "127.0.0.1 11212", "whether 11212 is a port or a weight"},
    {"--dialect dalli", "[::1] 2", "whether 2 is a port or a weight"},
    {"--dialect dalli", "/m.sock:3", "whether 3 is a weight"},
    {"--dialect dalli", "a.invalid:7:2 3", "has two weights"},
    {"--dialect dalli", "#: pin = 2/2\na.invalid", "already a pool file"},
    {"--dialect dalli", "", "found no servers"},
    {"--dialect spymemcached", "a.invalid:7", "write this server as a.invalid/IP:7"},
    {"--dialect spymemcached", "a.invalid/[::1]:7", "\"::1\" is not an IPv4 address"},
    {"--dialect spymemcached", "a.invalid/127.0.0.1:7:2 3", "has two weights"},
    {"", REPLY, "Give --dialect NAME"},
    {"--dialect dalli", "CONFIG cluster 0 55\n12\n" NODES, "has no END"},
    {"--dialect dalli", REPLY REPLY, "input:6: a second reply"},
    {"--dialect dalli --by-ip", "a.invalid||11211", "a.invalid has no IP address"},
    {"", NODES "--SERVER=a.invalid", "give --from with"},
    {"--from list --dialect dalli", NODES, "bad address"},
    {"--from yaml", "", "unknown format \"yaml\""},
};

TEST_EACH(import_refuses_what_it_would_have_to_guess, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}

TEST(a_list_in_place_of_the_file_gets_advice_unless_a_file_has_that_name)
{
    const char *import = "ketama import --dialect dalli a.invalid:7";
    assert_contains(test_expect(2, "%s", import).err, "pipe it in");
    assert_contains(test_expect(2, "ketama import memcached://a.invalid").err, "pipe it in");
    test_write("a.invalid:7", "b.invalid:7");
    assert_contains(test_expect(0, "%s", import).out, "b.invalid:7");
}

TEST(the_help_names_every_dialect)
{
    const char *words = test_expect(0, "ketama import --help | tr -s ' ,' '\\n'").out;
    for (size_t i = 0; i < kt_dialect_count; i++)
        assert_contains(words, test_format("\n%s\n", kt_dialects[i].name));
}

static const example remarks[] = {
    {"", PROXY("  auto_eject_hosts: true\n" ONE_SERVER), "auto_eject_hosts is not imported"},
    {"", "--DISTRIBUTION=consistent --SERVER=aaa --REMOVE-FAILED-SERVERS=2", "is not imported"},
    {"", "--SERVER=aaa/?2 --DISTRIBUTION=consistent", "the weights are left out"},
    {"", "--DISTRIBUTION=consistent,md5 --SERVER=aaa", "ignores the hash after the comma"},
    {"--algorithm modulo", "a.invalid:7:2,b.invalid", "the weights are left out"},
    {"--dialect dalli", "a.invalid:7\n;b.invalid:7", "input:2: this line starts with \";\""},
    {"--dialect dalli", REPLY, "add --by-ip"},
    {"--dialect libmemcached", "/srv/ketama.conf", "looks like a pool file"},
};

TEST_EACH(import_remarks_on_what_it_leaves_out, KT_COUNT(remarks))
{
    assert_remarks(&remarks[row]);
}

TEST(import_replaces_a_file_only_when_forced_and_only_by_a_good_one)
{
    const char *import = "ketama import --dialect dalli --output";
    test_expect(0, "umask 022; echo a.invalid | %s pool.conf", import);
    ck_assert_str_eq(test_expect(0, "stat -c %%a pool.conf").out, "644\n");
    test_expect(0, "chmod 640 pool.conf && ln -s pool.conf link");

    assert_contains(test_expect(1, "echo b.invalid | %s link", import).err, "add --force");
    test_expect(2, "echo b.invalid:0 | %s link --force", import);
    assert_contains(test_read("pool.conf").start, "a.invalid");

    test_expect(0, "echo b.invalid | %s link --force", import);
    assert_contains(test_read("pool.conf").start, "b.invalid");
    assert_contains(test_expect(2, "echo b.invalid | %s no/such", import).err, "cannot write");
    ck_assert_str_eq(test_expect(0, "stat -c '%%n %%a' *").out, "link 777\npool.conf 640\n");
}

#define IMPORT_OVER "ketama import --output pool.conf "

static const struct {
    const char *old;
    const char *warnings; /* each after "warning: pool.conf" */
} losses[] = {
    {"#: dialect = twemproxy\n#: timeout = 1s\n127.0.0.1:11211 2.0 name=a\n127.0.0.2:11211\n"
     "#: hash = fnv1a_64\n",
     ""},
    {"#: dialect = twemproxy\n#: pin = 3/2\n#: namespace = app:\n#: timeout = 2s\n#: x-team = web\n"
     "#: route = a: a.conf\n#: route = b: b.conf\n# why\n"
     "127.0.0.1:11211 2 name=a zone=east # rack 4\n127.0.0.2:11211\n#: hash = fnv1a_64\n",
     ":2: the import drops #: pin = 3/2\n"
     ":3: the import drops #: namespace = app:\n"
     ":4: the import changes timeout from 2s to 1000ms\n"
     ":5: the import drops #: x-team = web\n"
     ":6: the import drops #: route = a: a.conf\n"
     ":7: the import drops #: route = b: b.conf\n"
     ":9: the import drops zone=east from 127.0.0.1:11211\n"
     ": the import drops 2 comments\n"},
    {"#: tiemout = 1s\nada:word\n127.0.0.1 5 name=b\n127.0.0.2 name=c\n127.0.0.3 zone=west\n",
     ":1: the import drops #: tiemout = 1s\n"
     ":3: the import changes the weight of 127.0.0.1:11211 from 5 to 2\n"
     ":3: the import changes the name of 127.0.0.1:11211 from b to a\n"
     ":4: the import drops name=c from 127.0.0.2:11211\n"
     ":5: the import drops the server 127.0.0.3 zone=west\n"
     ": the import drops 1 invalid line\n"},
    {"127.0.0.3:11211\n", ":1: the import drops the server 127.0.0.3:11211\n"
                          ": the import adds #: dialect = twemproxy\n"
                          ": the import adds #: hash = fnv1a_64\n"
                          ": the import adds #: timeout = 1000ms\n"
                          ": the import moves about 100.00% of keys to another server\n"},
};

TEST_EACH(import_names_what_it_would_lose_whether_or_not_it_is_forced, KT_COUNT(losses))
{
    test_write("proxy.yml", "web:\n  listen: 127.0.0.1:22121\n  timeout: 1000\n  servers:\n"
                            "   - 127.0.0.1:11211:2 a\n   - 127.0.0.2:11211:1\n");
    test_write("pool.conf", losses[row].old);
    test_write("expected", losses[row].warnings);
    const char *warnings = test_expect(0, "sed 's/^/warning: pool.conf/' expected").out;
    ck_assert_str_eq(
        test_expect(1, IMPORT_OVER "proxy.yml").err,
        test_format("%sketama: pool.conf exists; add --force to replace it\n", warnings));
    ck_assert_str_eq(test_read("pool.conf").start, losses[row].old);

    ck_assert_str_eq(test_expect(0, IMPORT_OVER "proxy.yml --force").err, warnings);
    test_expect(0, "ketama import proxy.yml | cmp - pool.conf");
    ck_assert_str_eq(test_expect(0, IMPORT_OVER "proxy.yml --force").err, "");
}

TEST(import_finds_losses_in_utf_16_and_does_not_wait_on_a_pipe)
{
    test_expect(0, "printf '#: pin = 1/1\\r\\na.invalid\\r\\n' | iconv -t UTF-16 > pool.conf");
    assert_contains(test_expect(1, "echo a.invalid | " IMPORT_OVER "--dialect dalli").err,
                    "drops #: pin = 1/1\n");
    test_expect(0, "rm pool.conf && mkfifo pool.conf");
    test_expect(1, "echo a.invalid | " IMPORT_OVER "--dialect dalli");
    test_expect(2, "echo a.invalid | " IMPORT_OVER "--dialect dalli --force");
}
