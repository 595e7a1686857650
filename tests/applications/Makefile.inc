SITES = %D%/sites.c %D%/sites.h $(SCENE)
ROLLOUT = %D%/rollout.c %D%/rollout.h %D%/visitors.c %D%/visitors.h $(SITES)
EXTRA_DIST += %D%/handles.php %D%/handles.py %D%/site.php %D%/site_django.py %D%/site_pylibmc.py

check_PROGRAMS += tests/applications/run
TESTS += tests/applications/run
tests_applications_run_SOURCES = %D%/runbook.c $(ROLLOUT)
tests_applications_run_LDADD = $(TEST_LIBS)

if STAND_IN
check_PROGRAMS += tests/applications/site tests/applications/stand-in
TESTS += tests/applications/stand-in
tests_applications_site_SOURCES = %D%/site.c
tests_applications_site_LDADD = $(CLIENT_LIBS)
tests_applications_stand_in_SOURCES = %D%/stand_in_handles.c %D%/stand_in_pools.c \
	%D%/stand_in_runbook.c $(ROLLOUT)
tests_applications_stand_in_LDADD = $(TEST_LIBS)
endif
