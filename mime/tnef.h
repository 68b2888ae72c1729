/*
 * The files in Outlook's TNEF (winmail.dat), read by libytnef. That library prints, leaks and
 * trusts its input too far, so it runs in a child process with a limit on its time. Data that it
 * cannot read to the end fails with 5.7.1, and a child that cannot be run defers.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct tnef_file {
    struct bytes name, content;
};

struct tnef_files {
    struct tnef_file *items;
    size_t count;
};

bool tnef_starts(struct bytes content);

/* After a 5.7.1, *files has those that could be read. It gives "limit" files at most. */
bool tnef_unpack(struct arena *arena, struct bytes content, size_t limit, struct tnef_files *files,
                 struct outcome *why);
