check_PROGRAMS += tests/config/run
TESTS += tests/config/run
tests_config_run_LDADD = $(TEST_LIBS)
tests_config_run_SOURCES = %D%/forms.c %D%/limits.c %D%/passwords.c %D%/refusals.c \
	%D%/spellings.c
