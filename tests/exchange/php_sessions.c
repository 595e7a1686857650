/* PHP's session settings, and the sessions that the real PHP stores under them. */
#include "examples.h"

#include "support/command.h"
#include "support/files.h"

#define CONSISTENT "#: dialect = libmemcached-consistent\n"
#define SESSION_RING "#: dialect = php-memcache\n#: hash = crc32a_session\n"
#define PREFIX "#: unhashed-prefix = memc.sess.key.\n"
#define FPM                                                                             \
    "[www]\nlisten = /run/www.sock\nphp_admin_value[session.save_path] = a.invalid:7\n" \
    "[shop]\nphp_value[session.save_path] = 'b.invalid:7:2'\n"                          \
    "php_flag[memcached.sess_consistent_hash] = off\n"

#define SITE(lines) "<VirtualHost 127.0.0.1:80>\n" lines "</VirtualHost>\n"
#define FOLDER(lines) "<Directory /srv>\n" lines "</Directory>\n"
#define APACHE_PATH "php_value session.save_path a.invalid:7\n"
#define APACHE_PREFIX "php_value memcached.sess_prefix none\n"
#define BOM "\xef\xbb\xbf"

static const example imports[] = {
    {"--dialect php-memcache", "tcp://a.invalid:7,tcp://b.invalid:7",
     SESSION_RING "a.invalid:7\nb.invalid:7\n"},
    {"--dialect php-memcache-standard", "unix:///m.sock:0,tcp://b.invalid:7",
     "#: dialect = php-memcache-standard\n#: hash = crc32a_session\n/m.sock\nb.invalid:7\n"},
    {"--dialect php-memcache --from list", "tcp://a.invalid:7",
     "#: dialect = php-memcache\na.invalid:7\n"},
    {"--dialect LibMemcached", "session.save_path = a.invalid:7:2",
     "#: dialect = LibMemcached\n" PREFIX "a.invalid:7\t2\n"},
    {"", "session.save_path = a.invalid:7\n" BOM "memcached.sess_prefix = 'none'",
     CONSISTENT "#: unhashed-prefix = none\na.invalid:7\n"},
    {"--pool idle", "session.save_path = c.invalid:7\n" FPM "[idle]\n",
     CONSISTENT PREFIX "c.invalid:7\n"},
    {"--pool www", FPM "[www]\nphp_value[memcached.sess_prefix] = null",
     CONSISTENT "a.invalid:7\n"},
    {"",
     "[ffi]\n" SITE(FOLDER("") APACHE_PREFIX FOLDER("<IfModule php>\n" APACHE_PATH "</IfModule>\n"))
         SITE(""),
     CONSISTENT "a.invalid:7\n"},
    {"", "tcp://127.0.0.1:11211?weight=2\n", SESSION_RING "127.0.0.1:11211\t2\n"},
    {"--from php-session", "\"a.invalid:7:2, /m.sock:0,[::1]:11211,b.invalid:0\"",
     CONSISTENT PREFIX "a.invalid:7\n/m.sock\n[::1]:11211\tname=[::1]\nb.invalid\n"},
    {"--from php-session --dialect libmemcached", "a.invalid:7 2,/m.sock:0:3",
     "#: dialect = libmemcached\n" PREFIX "a.invalid:7\t2\n/m.sock\t3\n"},
    {"",
     "[Session]\n;session.save_path = \"/var/lib/php\"\nsession.save_path = old.invalid\n"
     "session.save_path\t=\t\"a.invalid:7\" ; the last counts\n[memcached]\nmemcached.sess_prefix "
     "=",
     CONSISTENT "a.invalid:7\n"},
    {"--pool shop", "session.save_handler = memcached\n" FPM,
     "#: algorithm = modulo\n" PREFIX "b.invalid:7\n"},
    {"", "php_value session.save_handler memcache\nphp_value session.save_path \"a.invalid:7\"",
     SESSION_RING "a.invalid:7\n"},
};

TEST_EACH(session_settings_are_imported, KT_COUNT(imports))
{
    assert_imports(&imports[row]);
}

static const example refusals[] = {
    {"", FPM "[www]\nphp_value[memcached.sess_prefix] = s.", "--pool NAME: www, shop\n"},
    {"--pool wwww", FPM, "no PHP-FPM pool is called \"wwww\""},
    {"", SITE(APACHE_PATH) SITE(APACHE_PREFIX),
     "input:5: this memcached.sess_prefix applies only in the Apache block on line 4"},
    {"", SITE(APACHE_PATH FOLDER(APACHE_PREFIX)), "block on line 3, but the save path on line 2"},
    {"", "session.save_path = a:7\n" SITE(APACHE_PREFIX),
     "block on line 2, but the save path on line 1"},
    {"", "session.save_path = a:7\n; end" BOM "memcached.sess_prefix = s.",
     "input:2: a byte order mark"},
    {"", "session.save_path = a:7\nmemcached.sess_consistent_hash = !0", "in one pair of quotes"},
    {"--pool www", FPM "[www]\nphp_value[memcached.sess_prefix] = $pool.",
     "import does not run the file"},
    {"", "session.save_handler = redis\nsession.save_path = tcp://a.invalid:6379", "is \"redis\""},
    {"", "session.save_handler = memcached\nsession.save_path = \"tcp://a.invalid\"",
     "session.save_path has a URL"},
    {"", "session.save_handler = files", "If a PHP-FPM pool file or Apache sets the handler"},
    {"", "session.save_handler = memcached", "session.save_path is not set"},
    {"", "session.save_path = /var/lib/php/sessions", "or a folder of session files"},
    {"", "session.save_path = \"${SERVERS}\"", "import does not run the file"},
    {"", "session.save_path = \"a.invalid:7,\nb.invalid:7\"", "in one pair of quotes"},
    {"", "php_value[session.save_path] = a:7\nphp_admin_value[session.save_path] = b:7",
     "input:2: session.save_path is also set on line 1"},
    {"", "session.save_path = a:7\nmemcached.sess_consistent_hash_type = md5",
     "expected ketama or"},
    {"--dialect dalli", "session.save_path = tcp://a:7\nmemcache.hash_strategy = standard",
     "but you gave --dialect dalli"},
    {"", "session.save_path = a:7\nmemcached.sess_consistent_hash =\xc2\xa0On", "a no-break space"},
    {"--from php-session", "a.invalid:7\nb.invalid:7", "just its value on one line"},
};

TEST_EACH(session_settings_that_would_have_to_be_guessed_are_refused, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}

static const example remarks[] = {
    {"", "session.save_path = a:7:2,b:7", "the weights are left out"},
    {"--dialect php-memcache", "tcp://a:7", "Memcache class instead, give --from list"},
    {"--dialect php-memcache --hash fnv1a_32", "tcp://a:7", "not PHP's sessions"},
    {"--dialect php-memcache", "tcp://a:7\ntcp://b:7", "give --hash crc32a_session"},
    {"", "session.save_path = a:7", "assumes PHP's default"},
    {"", "tcp://a:7,tcp://b:7", "memcache.session_redundancy makes your client store extra copies"},
};

TEST_EACH(import_remarks_on_what_it_assumes_of_php, KT_COUNT(remarks))
{
    assert_remarks(&remarks[row]);
}

#define MEMCACHED "session.save_handler = memcached\nsession.save_path = \"@:3, @, @ 2\"\n"
#define MEMCACHE                                                         \
    "session.save_handler = memcache\nmemcache.session_redundancy = 1\n" \
    "session.save_path = \"tcp://@?weight=3&timeout=20, tcp://@?timeout=20 tcp://@?timeout=20\"\n"

static const struct {
    const char *ini;
    const char *prefix;
} sites[] = {
    {MEMCACHED, "memc.sess.key."},
    {MEMCACHED "memcached.sess_consistent_hash_type = ketama_weighted\nmemcached.sess_prefix = s.",
     "s."},
    {MEMCACHED "memcached.sess_consistent_hash = Off", "memc.sess.key."},
    {MEMCACHED "memcached.sess_consistent_hash = -1\nmemcached.sess_prefix = none", ""},
    {MEMCACHED "memcached.sess_consistent_hash = 0.5\nmemcached.sess_prefix = Yes", "1"},
    {MEMCACHE "memcache.session_prefix_static_key = s-", "s-"},
    {MEMCACHE "memcache.hash_function = fnv", ""},
    {MEMCACHE "memcache.hash_strategy = standard", ""},
    {MEMCACHE "memcache.hash_strategy = standard\nmemcache.hash_function = fnv", ""},
};

TEST_EACH(an_imported_file_finds_the_sessions_that_php_stores, KT_COUNT(sites))
{
    enum { SESSIONS = 40 };
    test_fleet fleet = test_start_fleet(3);
    test_write("php.ini", with_addresses(sites[row].ini, &fleet));
    test_write("site.php",
               "<?php\n"
               "for ($i = 0; $i < $argv[1]; $i++) {\n"
               "    session_id(\"$i-visitor\");\n"
               "    session_start(['use_cookies' => 0, 'cache_limiter' => '']) or exit(1);\n"
               "    $_SESSION['n'] = $i;\n"
               "    session_write_close();\n"
               "}\n");
    test_expect(0, "php -c php.ini site.php %d && php -c php.ini -i > report", SESSIONS);
    const char *const inputs[] = {"php.ini", "report"};
    for (size_t input = 0; input < KT_COUNT(inputs); input++) {
        ketama_client *client = open_imported(inputs[input]);
        for (int i = 0; i < SESSIONS; i++)
            ck_assert_str_eq(test_get(client, test_format("%s%d-visitor", sites[row].prefix, i)),
                             test_format("n|i:%d;", i));
    }
}
