/*
 * What a delivery says about itself: one line of key=value pairs for the log, and the steps for -v.
 * Both are collected and shown at the end, since the status line has to come first. Nothing fails.
 */
#pragma once

#include "lda/system/log_output.h"
#include "mime/base/text.h"

#define LOG_WARNING_LABEL "warning:"

struct log {
    struct text pairs;
    struct strings steps;
    struct strings notes; /* those of the steps that "explain" could not tell from the plan */
};

struct log log_new(struct arena *arena);

/* Quotes the value where needed. It cannot hold a control character or start another pair. */
void log_pair(struct log *log, const char *key, const char *value);
void log_step(struct log *log, const char *format, ...) PRINTF_LIKE(2, 3);

/* A step that is also a note. */
void log_note(struct log *log, const char *label, const char *text);

/* Something that was wrong but did not stop the delivery. */
void log_warning(struct log *log, const char *format, ...) PRINTF_LIKE(2, 3);

/* Takes the next pair from a line that log_pair() made. The value keeps its quotes. */
bool log_take_pair(struct bytes *line, struct bytes *key, struct bytes *value);
