AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -include config.h -I$(srcdir)/src \
	-DPKGDATADIR='"$(pkgdatadir)"' $(FUSE_CFLAGS) $(JANSSON_CFLAGS) $(SMARTCOLS_CFLAGS) \
	$(NCURSES_CFLAGS) $(SQLITE_CFLAGS) $(EDIT_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=gnu11 $(CHECK_CFLAGS)

bin_PROGRAMS = lastclose
noinst_LIBRARIES = libcommon.a
check_PROGRAMS =
dist_man_MANS =
dist_doc_DATA =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = tests

libcommon_a_SOURCES = \
	src/core/event.h \
	src/common/clock.c src/common/clock.h \
	src/common/event_text.c src/common/event_text.h \
	src/common/json.c src/common/json.h \
	src/common/mounts.c src/common/mounts.h \
	src/common/number.c src/common/number.h \
	src/common/protocol.h \
	src/common/report.c src/common/report.h \
	src/common/text.c src/common/text.h

lastclose_SOURCES = \
	src/client/connection.c src/client/connection.h \
	src/client/feed.c src/client/feed.h \
	src/client/memory.c src/client/memory.h \
	src/client/scratch.c src/client/scratch.h \
	src/cli/colour.c src/cli/colour.h \
	src/cli/command.c src/cli/command.h \
	src/cli/main.c
lastclose_LDADD = libcommon.a $(JANSSON_LIBS) $(SMARTCOLS_LIBS) $(NCURSES_LIBS) $(EDIT_LIBS)

include mk/views.mk
include mk/lessons.mk
include mk/check.mk
include mk/audit.mk

# make check BATS_TESTS=tests/rule.bats runs one file.
BATS_TESTS = $(srcdir)/tests
check-local:
	BUILD=$(abs_builddir) SANITIZED=$(SANITIZED) $(srcdir)/tests/run $(BATS_TESTS)
