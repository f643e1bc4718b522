/* The course as static pages in one directory, which need no server and no network. */
#pragma once

/*
 * Runs each lesson that can run here, and then writes the pages, making the directory if need be.
 * It replaces only pages of an earlier site. `on` is the directory to run them in, or NULL.
 * Returns an exit_status; after Ctrl-C it cleans up and dies of it.
 */
int site_write(const char *directory, const char *on);
