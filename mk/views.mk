lastclose_SOURCES += \
	src/cli/cmd_status.c
