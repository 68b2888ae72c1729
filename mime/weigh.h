/*
 * GMime builds every part and field before any can be counted, and its parser of addresses, which
 * it runs on attached messages, recurses and takes quadratic time. So a message is weighed first.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/gmime.h"

/* Reads the stream to its end. 5.7.1 if parsing it could exhaust stack, memory or time. */
bool weigh_message(GMimeStream *stream, struct outcome *why);
