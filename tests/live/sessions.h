/* A PHP program that takes a count and the servers, and stores the sessions k0, k1, ... */
#ifndef TEST_LIVE_SESSIONS_H
#define TEST_LIVE_SESSIONS_H

#define SESSION_COMMAND "php -d session.save_handler=memcached -d session.use_cookies=0"
#define SESSION_PROGRAM                     \
    "<?php\n"                               \
    "session_save_path($argv[2]);\n"        \
    "for ($i = 0; $i < $argv[1]; $i++) {\n" \
    "    session_id(\"k$i\");\n"            \
    "    session_start();\n"                \
    "    $_SESSION['n'] = $i;\n"            \
    "    session_write_close();\n"          \
    "}\n"

#endif
