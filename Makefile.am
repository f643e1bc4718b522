AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -include config.h -I$(srcdir)/src \
	-DPKGDATADIR='"$(pkgdatadir)"' $(FUSE_CFLAGS) $(JANSSON_CFLAGS) $(SMARTCOLS_CFLAGS) \
	$(NCURSES_CFLAGS) $(SQLITE_CFLAGS) $(EDIT_CFLAGS) $(TRACER_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=gnu11 $(CHECK_CFLAGS)

bin_PROGRAMS = lastclose lastclosefs
noinst_LIBRARIES = libaudit.a libbase.a libclient.a libcore.a libprotocol.a libscript.a libsnapshot.a libstore.a libtracer.a libview.a
dist_man_MANS = man/lastclose.1 man/lastclosefs.1 man/lastclose-lesson.5 man/lastclose.7
nobase_dist_doc_DATA = README.md docs/audit.md docs/bats.md docs/check.md docs/clauses.md \
	docs/design.md docs/holders.md docs/image.md docs/json.md docs/measurements.md \
	docs/nfs.md docs/picture.svg docs/recipes.md docs/run.md docs/site.png docs/teaching.md
completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = support/completions/lastclose support/completions/lastclosefs
EXTRA_DIST = CONTRIBUTING.md bench/audit bench/common.bash bench/holders bench/scale bench/speed \
	checks lessons quickstart tests/fixtures tests/lint tests/programs/support.h \
	tests/programs/waits.c tests/run
EXTRA_DIST += debian/changelog debian/control debian/copyright debian/rules debian/source
TEMPLATES = src/check/as_c.template src/view/page.css src/view/page.html src/view/page.js \
	src/view/picture.js
dist_pkgdata_DATA = support/lastclose.bash $(TEMPLATES)

# Each folder lists its own files.
lastclose_SOURCES =
include src/audit/sources.am
include src/check/sources.am
include src/cli/sources.am
include src/client/sources.am
include src/base/sources.am
include src/core/sources.am
include src/daemon/sources.am
include src/course/sources.am
include src/protocol/sources.am
include src/run/sources.am
include src/script/sources.am
include src/snapshot/sources.am
include src/store/sources.am
include src/tracer/sources.am
include src/view/sources.am

lastclosefs_LDADD = libstore.a libcore.a libprotocol.a libbase.a $(FUSE_LIBS) $(SQLITE_LIBS) $(JANSSON_LIBS)

lastclose_LDADD = libaudit.a libscript.a libtracer.a libview.a libsnapshot.a libclient.a libstore.a libprotocol.a libbase.a \
	$(SQLITE_LIBS) $(JANSSON_LIBS) $(SMARTCOLS_LIBS) $(NCURSES_LIBS) $(EDIT_LIBS) $(TRACER_LIBS)

check_PROGRAMS = test-programs/corners test-programs/crashes test-programs/model \
	test-programs/parser-fuzz test-programs/races test-programs/unit test-programs/answer-unit
test_programs_crashes_SOURCES = tests/programs/crashes.c
check_PROGRAMS += test-programs/image-fuzz
test_programs_image_fuzz_SOURCES = tests/programs/image_fuzz.c
test_programs_image_fuzz_LDADD = $(SQLITE_LIBS)
check_PROGRAMS += test-programs/holder
test_programs_holder_SOURCES = tests/programs/holder.c
check_PROGRAMS += test-programs/lost-locks
test_programs_lost_locks_SOURCES = tests/programs/lost_locks.c
test_programs_lost_locks_LDADD = libaudit.a libtracer.a libview.a libsnapshot.a libclient.a libprotocol.a libbase.a \
	$(JANSSON_LIBS) $(SMARTCOLS_LIBS) $(TRACER_LIBS)
test_programs_model_SOURCES = tests/programs/model.c
test_programs_parser_fuzz_SOURCES = tests/programs/parser_fuzz.c
test_programs_parser_fuzz_LDADD = libscript.a libsnapshot.a libclient.a libprotocol.a libbase.a $(JANSSON_LIBS)
check_PROGRAMS += test-programs/paste-back
test_programs_paste_back_SOURCES = tests/programs/paste_back.c
test_programs_paste_back_LDADD = $(test_programs_parser_fuzz_LDADD)
test_programs_answer_unit_SOURCES = tests/unit/answer.c
test_programs_answer_unit_LDADD = $(test_programs_parser_fuzz_LDADD) $(CMOCKA_LIBS)
check_PROGRAMS += test-programs/traced-tables
test_programs_traced_tables_SOURCES = tests/programs/traced_tables.c
test_programs_traced_tables_LDADD = libtracer.a libsnapshot.a libbase.a $(JANSSON_LIBS) $(TRACER_LIBS)
test_programs_unit_SOURCES = tests/unit/core.c
test_programs_unit_LDADD = libcore.a $(CMOCKA_LIBS)
test_programs_corners_SOURCES = tests/programs/corners.c
test_programs_races_SOURCES = tests/programs/races.c
check_PROGRAMS += test-programs/nfs-sequence
test_programs_nfs_sequence_SOURCES = tests/programs/nfs_sequence.c

# make bench PEERS="NAME=COMMAND..." adds peers: see bench/speed.
EXTRA_PROGRAMS = bench-programs/idle bench-programs/workload
CLEANFILES = $(EXTRA_PROGRAMS)
bench_programs_idle_SOURCES = bench/idle.c
bench_programs_idle_LDADD = $(FUSE_LIBS)
bench_programs_workload_SOURCES = bench/workload.c
.PHONY: bench
bench: all $(EXTRA_PROGRAMS)
	BUILD=$(abs_builddir) $(srcdir)/bench/speed $(PEERS)
	BUILD=$(abs_builddir) $(srcdir)/bench/scale
	BUILD=$(abs_builddir) $(srcdir)/bench/holders
	BUILD=$(abs_builddir) $(srcdir)/bench/audit

# A new lesson or check is a new file: nothing lists them. An earlier version may have installed a
# lesson under another number.
install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(pkgdatadir)/lessons" "$(DESTDIR)$(pkgdatadir)/checks"
	for file in $(srcdir)/lessons/*.lesson; do name=$${file##*/}; \
		rm -f "$(DESTDIR)$(pkgdatadir)"/lessons/[0-9][0-9]-"$${name#*-}"; done
	$(INSTALL_DATA) $(srcdir)/lessons/*.lesson $(srcdir)/lessons/glossary.txt \
		"$(DESTDIR)$(pkgdatadir)/lessons"
	$(INSTALL_DATA) $(srcdir)/checks/*.check "$(DESTDIR)$(pkgdatadir)/checks"

# Not all of tests/: a build directory has objects in its own.
dist-hook:
	cp -p $(srcdir)/tests/*.bats $(srcdir)/tests/*.bash $(distdir)/tests
	cp -p $(srcdir)/tests/programs/*.py $(srcdir)/tests/programs/*.bash $(distdir)/tests/programs

uninstall-local:
	rm -f "$(DESTDIR)$(pkgdatadir)"/lessons/*.lesson "$(DESTDIR)$(pkgdatadir)"/checks/*.check \
		"$(DESTDIR)$(pkgdatadir)/lessons/glossary.txt"

# Where a lastclose that has not been installed finds them: see src/script/parse/library.c.
all-local: build-data
build-data: Makefile
	$(AM_V_GEN)rm -rf $@ && $(MKDIR_P) $@ && cd $@ && ln -s "$(abs_srcdir)/lessons" "$(abs_srcdir)/checks" . && \
		for file in $(TEMPLATES); do ln -s "$(abs_srcdir)/$$file" . || exit; done

clean-local:
	rm -rf build-data

.PHONY: check-programs
check-programs: $(check_PROGRAMS)

# make check BATS_TESTS=tests/rule.bats runs one file.
BATS_TESTS = $(srcdir)/tests
check-local:
	BUILD=$(abs_builddir) SANITIZED=$(SANITIZED) $(srcdir)/tests/run $(BATS_TESTS)

QUICK_TESTS = faults files layout locks rule shell status trace
.PHONY: check-quick
check-quick:
	$(MAKE) check BATS_TESTS="$$(printf '$(srcdir)/tests/%s.bats ' $(QUICK_TESTS))"
