AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -include config.h -I$(srcdir)/src \
	-DPKGDATADIR='"$(pkgdatadir)"' $(FUSE_CFLAGS) $(JANSSON_CFLAGS) $(SMARTCOLS_CFLAGS) \
	$(NCURSES_CFLAGS) $(SQLITE_CFLAGS) $(EDIT_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=gnu11 $(CHECK_CFLAGS)

bin_PROGRAMS = lastclose lastclosefs
noinst_LIBRARIES = libclient.a libcommon.a libcore.a libstore.a
dist_man_MANS =
dist_doc_DATA =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = tests

libclient_a_SOURCES = \
	src/client/connection.c src/client/connection.h \
	src/client/feed.c src/client/feed.h \
	src/client/memory.c src/client/memory.h \
	src/client/scratch.c src/client/scratch.h

libcommon_a_SOURCES = \
	src/common/clock.c src/common/clock.h \
	src/common/event_text.c src/common/event_text.h \
	src/common/json.c src/common/json.h \
	src/common/mounts.c src/common/mounts.h \
	src/common/number.c src/common/number.h \
	src/common/protocol.h \
	src/common/report.c src/common/report.h \
	src/common/text.c src/common/text.h

libcore_a_SOURCES = \
	src/core/attributes.c src/core/attributes.h \
	src/core/blockmap.c src/core/blockmap.h \
	src/core/bounds.h \
	src/core/changes.c src/core/changes.h \
	src/core/data.c src/core/data.h \
	src/core/directory.c src/core/directory.h \
	src/core/emit.c src/core/emit.h \
	src/core/event.h \
	src/core/fault.c src/core/fault.h \
	src/core/fs.c src/core/fs.h \
	src/core/handle.c src/core/handle.h \
	src/core/inode.c src/core/inode.h \
	src/core/lock.c src/core/lock.h \
	src/core/lock_ranges.c src/core/lock_ranges.h \
	src/core/path.c src/core/path.h \
	src/core/pool.c src/core/pool.h \
	src/core/tree.c src/core/tree.h \
	src/core/xattr.c src/core/xattr.h

libstore_a_SOURCES = \
	src/store/commit.c src/store/commit.h \
	src/store/image.c src/store/image.h \
	src/store/inspect.c src/store/inspect.h \
	src/store/load.c src/store/load.h \
	src/store/schema.c src/store/schema.h \
	src/store/store.c src/store/store.h \
	src/store/verify.c src/store/verify.h

lastclosefs_SOURCES = \
	src/daemon/background.c src/daemon/background.h \
	src/daemon/caller.c src/daemon/caller.h \
	src/daemon/commands.c src/daemon/commands.h \
	src/daemon/compat.c src/daemon/compat.h \
	src/daemon/control.c src/daemon/control.h \
	src/daemon/heap.c src/daemon/heap.h \
	src/daemon/loop.c src/daemon/loop.h \
	src/daemon/main.c \
	src/daemon/ops.c src/daemon/ops.h \
	src/daemon/ops_attributes.c \
	src/daemon/ops_data.c \
	src/daemon/ops_handles.c \
	src/daemon/ops_locks.c \
	src/daemon/ops_names.c \
	src/daemon/options.c src/daemon/options.h \
	src/daemon/outbox.c src/daemon/outbox.h \
	src/daemon/places.c src/daemon/places.h \
	src/daemon/session.c src/daemon/session.h \
	src/daemon/status.c \
	src/daemon/trace.c src/daemon/trace.h \
	src/daemon/upkeep.c src/daemon/upkeep.h
lastclosefs_LDADD = libstore.a libcore.a libcommon.a $(FUSE_LIBS) $(SQLITE_LIBS) $(JANSSON_LIBS)

lastclose_SOURCES = \
	src/cli/cmd_fault.c \
	src/cli/cmd_status.c \
	src/cli/cmd_trace.c \
	src/cli/colour.c src/cli/colour.h \
	src/cli/command.c src/cli/command.h \
	src/cli/main.c
lastclose_LDADD = libclient.a libstore.a libcommon.a \
	$(SQLITE_LIBS) $(JANSSON_LIBS) $(SMARTCOLS_LIBS) $(NCURSES_LIBS) $(EDIT_LIBS)

check_PROGRAMS = test-programs/corners test-programs/races
test_programs_corners_SOURCES = tests/programs/corners.c
test_programs_races_SOURCES = tests/programs/races.c

# make check BATS_TESTS=tests/rule.bats runs one file.
BATS_TESTS = $(srcdir)/tests
check-local:
	BUILD=$(abs_builddir) SANITIZED=$(SANITIZED) $(srcdir)/tests/run $(BATS_TESTS)
