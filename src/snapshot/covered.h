/* Files that du cannot find because something has been mounted over them. Only root can look. */
#pragma once

#include "snapshot/filesystems.h"

/* Adds those of that filesystem. It looks through a private copy of the mount, and changes nothing.
 */
void covered_find(struct snapshot_filesystem *filesystem, const struct filesystems *known);
