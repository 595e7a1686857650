check_PROGRAMS += tests/proxy/run
TESTS += tests/proxy/run
tests_proxy_run_LDADD = $(TEST_LIBS)
tests_proxy_run_SOURCES = %D%/commands.c %D%/conformance.c %D%/differences.c %D%/differential.c \
	%D%/failures.c %D%/match.c %D%/match.h %D%/meta_flags.c %D%/real_clients.c %D%/script.c \
	%D%/script.h %D%/script_binary.c %D%/script_meta.c %D%/script_text.c %D%/setups.c %D%/setups.h \
	%D%/spellings.c
EXTRA_DIST += %D%/clients/same.php %D%/clients/scenario.py %D%/clients/sessions.php \
	%D%/clients/with_dalli.rb %D%/clients/with_django.py %D%/clients/with_php.php \
	%D%/clients/with_pylibmc.py %D%/clients/with_pymemcache.py
