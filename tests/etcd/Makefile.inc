tests_libsupport_la_SOURCES += tests/support/etcd.c tests/support/etcd.h
