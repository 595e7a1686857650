check_PROGRAMS += tests/leases/run
WAITING_TESTS += tests/leases/run
tests_leases_run_LDADD = $(TEST_LIBS)
tests_leases_run_SOURCES = %D%/async.c %D%/crowds.c %D%/loads.c %D%/placeholders.c %D%/proxy.c \
	%D%/refresh.c %D%/repair.c $(LEASE_SCENE) tests/async/loop.c tests/async/loop.h
tests_leases_run_SOURCES += %D%/loaders.c %D%/outages.c %D%/reloads.c %D%/sharing.c %D%/tools.c
LEASE_SCENE = %D%/scene.c %D%/scene.h
EXTRA_DIST += %D%/stampede.py

# With the stand-in linked in.
check_PROGRAMS += tests/leases/stand-in
TESTS += tests/leases/stand-in
tests_leases_stand_in_LDADD = lib/stand-in/libstandin.la $(TEST_LIBS)
tests_leases_stand_in_SOURCES = %D%/stand_in.c $(LEASE_SCENE) tests/stand-in/program.c \
	tests/stand-in/program.h
