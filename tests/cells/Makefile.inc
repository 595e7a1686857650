check_PROGRAMS += tests/cells/run
WAITING_TESTS += tests/cells/run
tests_cells_run_LDADD = lib/stand-in/libstandin.la $(TEST_LIBS)
tests_cells_run_SOURCES = %D%/cells.c %D%/cells.h %D%/commands.c %D%/files.c %D%/live.c \
	%D%/placement.c tests/cli/reports.c tests/live/scene.c tests/stand-in/program.c
