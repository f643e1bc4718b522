AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -include config.h -I$(srcdir)/src \
	-DPKGDATADIR='"$(pkgdatadir)"' $(FUSE_CFLAGS) $(JANSSON_CFLAGS) $(SMARTCOLS_CFLAGS) \
	$(NCURSES_CFLAGS) $(SQLITE_CFLAGS) $(EDIT_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=gnu11 $(CHECK_CFLAGS)

bin_PROGRAMS = lastclose lastclosefs
noinst_LIBRARIES = libclient.a libcommon.a libcore.a libscript.a libstore.a libview.a
dist_man_MANS = man/lastclose.1 man/lastclosefs.1 man/lastclose-lesson.5 man/lastclose.7
nobase_dist_doc_DATA = README.md docs/audit.md docs/bats.md docs/check.md docs/clauses.md \
	docs/design.md docs/holders.md docs/image.md docs/json.md docs/measurements.md \
	docs/picture.svg docs/teaching.md
completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = support/completions/lastclose support/completions/lastclosefs
EXTRA_DIST = bench/common.bash bench/scale bench/speed checks lessons quickstart \
	tests/fixtures tests/helper.bash tests/lint tests/programs/support.h tests/run
dist_pkgdata_DATA = support/lastclose.bash src/lesson/page.html src/lesson/page.js

libclient_a_SOURCES = \
	src/client/connection.c src/client/connection.h \
	src/client/feed.c src/client/feed.h \
	src/client/interrupt.c src/client/interrupt.h \
	src/client/memory.c src/client/memory.h \
	src/client/output.c src/client/output.h \
	src/client/process.c src/client/process.h \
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

libscript_a_SOURCES = \
	src/script/actor.c src/script/actor.h \
	src/script/actor_main.c \
	src/script/argument.c src/script/argument.h \
	src/script/calls.c src/script/calls.h \
	src/script/calls_channel.c \
	src/script/calls_file.c \
	src/script/calls_memory.c \
	src/script/calls_name.c \
	src/script/calls_process.c \
	src/script/calls_race.c \
	src/script/caretaker.c \
	src/script/expect.c src/script/expect.h \
	src/script/heading.c \
	src/script/library.c src/script/library.h \
	src/script/problem.c src/script/problem.h \
	src/script/runner.c src/script/runner.h \
	src/script/scope.c src/script/scope.h \
	src/script/script.c src/script/script.h \
	src/script/source.c src/script/source.h \
	src/script/stage.c src/script/stage.h \
	src/script/step.c \
	src/script/verb.h \
	src/script/verbs.c \
	src/script/witness.c src/script/witness.h \
	src/script/words.c src/script/words.h

libview_a_SOURCES = \
	src/view/colour.c src/view/colour.h \
	src/view/dot.c src/view/dot.h \
	src/view/holders.c src/view/holders.h \
	src/view/listing.c src/view/listing.h \
	src/view/phrases.c src/view/phrases.h \
	src/view/proc.c src/view/proc.h \
	src/view/rows.c src/view/rows.h \
	src/view/screen.c src/view/screen.h

libstore_a_SOURCES = \
	src/store/commit.c src/store/commit.h \
	src/store/disk.c src/store/disk.h \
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
	src/audit/child.c src/audit/child.h \
	src/audit/deleted.c \
	src/audit/detectors.h \
	src/audit/finding.c src/audit/finding.h \
	src/audit/input.c src/audit/input.h \
	src/audit/leaked.c \
	src/audit/ledger.c src/audit/ledger.h \
	src/audit/lost_lock.c \
	src/audit/strike.c \
	src/audit/trial.c src/audit/trial.h \
	src/check/attempt.c src/check/attempt.h \
	src/check/examiner.c src/check/examiner.h \
	src/check/results.c src/check/results.h \
	src/check/space.c src/check/space.h \
	src/cli/cmd_audit.c \
	src/cli/cmd_check.c \
	src/cli/cmd_demo.c \
	src/cli/cmd_fault.c \
	src/cli/cmd_lesson.c \
	src/cli/cmd_shell.c \
	src/cli/cmd_status.c \
	src/cli/cmd_trace.c \
	src/cli/cmd_watch.c \
	src/cli/command.c src/cli/command.h \
	src/cli/main.c \
	src/lesson/feedback.c src/lesson/feedback.h \
	src/lesson/narrator.c src/lesson/narrator.h \
	src/lesson/performance.c src/lesson/performance.h \
	src/lesson/prompt.c src/lesson/prompt.h \
	src/lesson/recording.c src/lesson/recording.h \
	src/lesson/shell.c src/lesson/shell.h
lastclose_LDADD = libscript.a libview.a libclient.a libstore.a libcommon.a \
	$(SQLITE_LIBS) $(JANSSON_LIBS) $(SMARTCOLS_LIBS) $(NCURSES_LIBS) $(EDIT_LIBS)

check_PROGRAMS = test-programs/corners test-programs/crashes test-programs/model \
	test-programs/parser-fuzz test-programs/races test-programs/unit
test_programs_crashes_SOURCES = tests/programs/crashes.c
test_programs_model_SOURCES = tests/programs/model.c
test_programs_parser_fuzz_SOURCES = tests/programs/parser_fuzz.c
test_programs_parser_fuzz_LDADD = libscript.a libclient.a libcommon.a $(JANSSON_LIBS)
test_programs_unit_SOURCES = tests/unit/core.c
test_programs_unit_LDADD = libcore.a $(CMOCKA_LIBS)
test_programs_corners_SOURCES = tests/programs/corners.c
test_programs_races_SOURCES = tests/programs/races.c

# make bench PEERS="NAME=COMMAND..." adds peers: see bench/speed.
EXTRA_PROGRAMS = bench-programs/workload
CLEANFILES = $(EXTRA_PROGRAMS)
bench_programs_workload_SOURCES = bench/workload.c
.PHONY: bench
bench: all bench-programs/workload
	BUILD=$(abs_builddir) $(srcdir)/bench/speed $(PEERS)
	BUILD=$(abs_builddir) $(srcdir)/bench/scale

# A new lesson or check is a new file: nothing lists them.
install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(pkgdatadir)/lessons" "$(DESTDIR)$(pkgdatadir)/checks"
	$(INSTALL_DATA) $(srcdir)/lessons/*.lesson "$(DESTDIR)$(pkgdatadir)/lessons"
	$(INSTALL_DATA) $(srcdir)/checks/*.check "$(DESTDIR)$(pkgdatadir)/checks"

# Not all of tests/: a build directory has objects in its own.
dist-hook:
	cp -p $(srcdir)/tests/*.bats $(distdir)/tests

uninstall-local:
	rm -f "$(DESTDIR)$(pkgdatadir)"/lessons/*.lesson "$(DESTDIR)$(pkgdatadir)"/checks/*.check

# Where a lastclose that has not been installed finds them: see src/script/library.c.
all-local: build-data
build-data:
	$(AM_V_GEN)$(MKDIR_P) $@ && cd $@ && ln -s "$(abs_srcdir)/lessons" "$(abs_srcdir)/checks" \
		"$(abs_srcdir)/src/lesson/page.html" "$(abs_srcdir)/src/lesson/page.js" .

clean-local:
	rm -rf build-data

# make check BATS_TESTS=tests/rule.bats runs one file.
BATS_TESTS = $(srcdir)/tests
check-local:
	BUILD=$(abs_builddir) SANITIZED=$(SANITIZED) $(srcdir)/tests/run $(BATS_TESTS)
