/* A tmpfs that is attached nowhere, so that nobody else uses it, and it goes when we do. */
#pragma once

/* Returns a descriptor of its root, or -1. An ordinary user needs user namespaces for it. */
int private_tmpfs_open(const char *options);
