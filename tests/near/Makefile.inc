check_PROGRAMS += tests/near/run
TESTS += tests/near/run
tests_near_run_LDADD = $(TEST_LIBS)
tests_near_run_SOURCES = %D%/expiry.c %D%/hits.c %D%/loads.c %D%/memory.c %D%/proxy.c \
	%D%/races.c %D%/reloads.c %D%/store.c $(NEAR_SCENE) tests/async/loop.c tests/async/loop.h \
	tests/async/rig.c tests/async/rig.h tests/client/secure_servers.c tests/client/secure_servers.h
NEAR_SCENE = %D%/scene.c %D%/scene.h

# With the stand-in linked in.
check_PROGRAMS += tests/near/stand-in
TESTS += tests/near/stand-in
tests_near_stand_in_LDADD = lib/stand-in/libstandin.la $(TEST_LIBS)
tests_near_stand_in_SOURCES = %D%/stand_in.c $(NEAR_SCENE) tests/stand-in/program.c \
	tests/stand-in/program.h
