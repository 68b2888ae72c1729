/*
 * Runs doveconf or doveadm, found on PATH, and collects what it prints. A tool that is missing,
 * is killed or takes too long is a failure; its exit code is for the caller to judge.
 */
#pragma once

#include "lda/system/child.h"

/* "file" is Dovecot's configuration, or NULL for its usual one. */
bool dovecot_tool_run(struct arena *arena, const char *tool, const char *file,
                      const struct strings *arguments, struct child_end *result,
                      struct outcome *why);

/* The same, with a file for its standard input. */
bool dovecot_tool_feed(struct arena *arena, const char *tool, const char *file,
                       const struct strings *arguments, int input, struct child_end *result,
                       struct outcome *why);

/* Fails with the tool's own complaint. Always false. */
bool dovecot_tool_blame(struct arena *arena, const char *tool, const struct child_end *result,
                        struct outcome *why);
