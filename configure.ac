AC_PREREQ([2.69])
AC_INIT([lastclose], [1.1.0])
AC_CONFIG_SRCDIR([src/protocol/event.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
: "${AR_FLAGS=cr}" "${ARFLAGS=cr}"
AC_SUBST([ARFLAGS])
AM_PROG_AR
AC_PROG_RANLIB
m4_ifndef([PKG_CHECK_MODULES], [m4_fatal([pkg-config is missing: install it, then run autoreconf -i])])

dnl NEED(VARIABLE, module, Debian package)
AC_DEFUN([NEED], [PKG_CHECK_MODULES([$1], [$2], [],
    [AC_MSG_ERROR([$2 is missing: install its development files ($3 on Debian)])])])
NEED([FUSE], [fuse3 >= 3.10], [libfuse3-dev])
NEED([JANSSON], [jansson >= 2.11], [libjansson-dev])
NEED([SMARTCOLS], [smartcols], [libsmartcols-dev])
NEED([NCURSES], [ncursesw], [libncurses-dev])
NEED([SQLITE], [sqlite3 >= 3.31], [libsqlite3-dev])
NEED([EDIT], [libedit], [libedit-dev])
NEED([TRACER], [libseccomp >= 2.5 libdw libelf], [libseccomp-dev and libdw-dev])
AC_CHECK_HEADER([uthash.h], [], [AC_MSG_ERROR([uthash.h is missing: install uthash (uthash-dev on Debian)])])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [],
    [AC_MSG_WARN([cmocka is missing: make check needs it (libcmocka-dev on Debian)])])

dnl For src/daemon/compat.c.
saved_LIBS=$LIBS
LIBS="$LIBS $FUSE_LIBS"
AC_CHECK_FUNCS([fuse_set_feature_flag fuse_session_set_sync_init])
LIBS=$saved_LIBS

dnl Before 2.34, glibc kept these outside libc.
AC_SEARCH_LIBS([pthread_create], [pthread])
AC_SEARCH_LIBS([aio_write], [rt])
AC_SEARCH_LIBS([openpty], [util])

CHECK_CFLAGS="-Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes"
CHECK_CFLAGS="$CHECK_CFLAGS -Wwrite-strings -Wvla -Wundef -Wpointer-arith"
dnl Cutting text to fit its buffer is what snprintf is called for.
AS_IF([$CC --version | grep -qi clang], [], [CHECK_CFLAGS="$CHECK_CFLAGS -Wno-format-truncation"])
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "$enable_werror" = yes], [CHECK_CFLAGS="$CHECK_CFLAGS -Werror"])
AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
    [CHECK_CFLAGS="$CHECK_CFLAGS -fsanitize=address,undefined -fno-sanitize-recover=all"])
AC_SUBST([CHECK_CFLAGS])
AC_SUBST([SANITIZED], [${enable_sanitizers:-no}])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
