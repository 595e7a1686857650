check_PROGRAMS += tests/applications/run
TESTS += tests/applications/run
tests_applications_run_SOURCES = %D%/runbook.c %D%/sites.c %D%/sites.h %D%/visitors.c \
	%D%/visitors.h $(SCENE)
tests_applications_run_LDADD = $(TEST_LIBS)
EXTRA_DIST += %D%/site.php %D%/site_django.py
